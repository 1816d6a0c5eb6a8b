#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "data/settings.h"
#include "voronoi/rules/rule.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Of the search for a site inside a hole; see PointIndex. Where holes need not be exact, only the
// middle matters: the rim has most of the leaves, and a site there costs the hole little. On the
// 6-D ball this keeps the error, and takes a fifth off the time.
inline double hole_thoroughness(const Settings& settings) {
  constexpr double kMiddle = 0.25;
  return settings.thoroughness < 1 ? kMiddle : 1;
}

// The best candidates of one cell.
struct Findings {
  struct Find {
    double score;
    Rating rating;
    double radius;
    bool checked;     // Whether its hole is known to be empty.
    std::size_t row;  // Of `centres` and `vertices`.
  };

  std::vector<Find> finds;
  std::vector<double> centres;
  std::vector<PointId> vertices;  // d + 1 to a row: the site, then neighbours or kNoPoint.
  std::optional<Rating> rest;     // Stands for the candidates that are not among the finds.
  double residual = -1;
  double neighbourhood_radius = 0;
};

// Searches Voronoi cells, one at a time. Each thread has its own.
class Explorer {
 public:
  Explorer() = default;
  Explorer(const Explorer&) = delete;
  Explorer& operator=(const Explorer&) = delete;
  virtual ~Explorer() = default;

  virtual void explore(PointId site, Findings& findings) = 0;

  // The sites seen to share a vertex with `site`, some more than once: all, in an exact search.
  virtual void list_adjacent(PointId site, std::vector<PointId>& adjacent) = 0;
};

std::unique_ptr<Explorer> make_explorer(const Settings& settings, const Sites& sites,
                                        const Rule& rule);

}  // namespace annr::detail
