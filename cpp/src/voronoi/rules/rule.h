#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "data/settings.h"
#include "numeric/random.h"
#include "space/domain/frame.h"
#include "voronoi/cell.h"
#include "voronoi/sites.h"
#include "voronoi/vertex.h"

namespace annr::detail {

// What a candidate's score is made of. Keeping the parts lets the queue be rescored without a walk.
struct Rating {
  double size = 0;       // The volume at stake.
  double variation = 0;  // How much f changes, or is mispredicted, within it.
  double level = 0;      // How large f is there.
  double roughness = 1;  // How much that change is like a jump, from 0 to 1.
};

// A ball with no site inside. Its candidate stands until a site falls into it.
struct Hole {
  double* centre;
  double radius = 0;
};

// Rates the vertices of one cell at a time. Each thread has its own.
class Rater {
 public:
  Rater() = default;
  Rater(const Rater&) = delete;
  Rater& operator=(const Rater&) = delete;
  virtual ~Rater() = default;

  // Prepares for a freshly gathered cell, to which it may add walls. Gives a point of that cell for
  // walks to start from, and returns the site's residual.
  virtual double begin(Cell& cell, double* start) = 0;

  // May turn the random heading of a walk towards a likely part of the cell.
  virtual void aim(const Cell& /*cell*/, Random& /*random*/, double* /*heading*/) {}

  // Rates a vertex and gives its hole.
  virtual Rating rate(const Cell& cell, const VertexView& vertex, Hole& hole) = 0;
};

// What becomes of the queued scores after a new value.
enum class Scores { Stand, NeedRescoring, NeedExploring };

// A strategy's way of choosing among the vertices of the Voronoi diagram.
class Rule {
 public:
  Rule() = default;
  Rule(const Rule&) = delete;
  Rule& operator=(const Rule&) = delete;
  virtual ~Rule() = default;

  virtual std::unique_ptr<Rater> make_rater() const = 0;

  // Whether only true Delaunay simplices count, rather than any empty ball.
  virtual bool needs_simplices() const = 0;

  // Brings the rule's scales up to date with the sites.
  virtual Scores adapt() = 0;

  virtual double score(const Rating& rating) const = 0;

  // The point to query for a candidate with these d + 1 vertices and this hole centre.
  virtual void locate(const Rating& rating, const PointId* vertices, const double* centre,
                      double* query) const = 0;

  // A score and the lifting coefficient, in the user's terms.
  virtual double reported(double score) const = 0;
  virtual std::optional<double> lam() const = 0;

  // The coefficient that a new learner must be given to continue this one.
  virtual std::optional<double> fixed_lam() const = 0;

  // Takes the fixed_lam() of an earlier run, unless this one has fixed its own.
  virtual void inherit_lam(double /*lam*/) {}
};

std::unique_ptr<Rule> make_paper_rule(const Settings& settings, const Frame& frame,
                                      const Sites& sites);
std::unique_ptr<Rule> make_auto_rule(const Settings& settings, const Frame& frame,
                                     const Sites& sites);

// Where f fails at every vertex a candidate keeps little of its size, so such regions are revisited
// rarely, while their borders are still traced.
inline double failure_discount(std::size_t known, std::size_t failed) {
  constexpr double kAmongFailures = 0.02;
  if (failed == 0) {
    return 1;
  }
  const double share = static_cast<double>(known) / static_cast<double>(known + failed);
  return kAmongFailures + (1 - kAmongFailures) * share * share;
}

}  // namespace annr::detail
