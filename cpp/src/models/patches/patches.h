#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "models/patches/metric.h"
#include "models/patches/patch_cache.h"
#include "models/patches/space.h"
#include "models/patches/uncertainty.h"
#include "numeric/workers.h"

namespace annr::detail::local {

// A blend of patches at one place.
template <class Number>
struct Blend {
  Number value = 0;
  Number global_share = 0;  // How much of the prediction the patches leave to the process.
  double jump = 0;
  double dissent = 0;   // The share of the weight that puts the place on another side of that jump.
  Number variance = 0;  // Of the others' values.
};

// The held-out residual of the Gaussian process at a row; empty if there is none.
using GlobalResidual = std::function<double(PointId row)>;

// The weight of the process that would have given the least squared residuals in a patch's middle.
double global_share(const Patch& patch, const GlobalResidual& global);

// A patch p_j around each sample x_j, blended by a partition of unity (Franke and Nielson, 1980):
//
//   p(x) = sum w_j p_j(x) / sum w_j,   w_j = (1 - |x - x_j|^2 / R^2)^2 / sqrt(e_j),
//
// where R is the distance to the first sample that has no say, and e_j the patch's held-out error.
// A patch is fitted when first needed. It depends on the samples alone, so the cache never changes
// a result.
//
// Patches in a cluster know nothing of the void beside it. There a coarser level takes over: the
// same construction on samples that keep a distance from each other.
//
// Const members may run side by side. Gradients are by the coordinates of space().
class Patches {
 public:
  // Takes the first `count` rows. `budget` bounds the bytes of the cache.
  Patches(const Rows& rows, std::size_t count, const Metric& metric, std::size_t budget);

  // Takes the rows that have come since.
  void catch_up();

  const Space& space() const { return space_; }
  const Patch& patch(PointId member, Scratch& scratch) const;

  // Fills the cache.
  void fit_all(const Workers& workers) const;

  // The rough cost of one fit.
  double microseconds() const;

  template <class Number>
  Blend<Number> blend(const double* mapped, const GlobalResidual& global, Scratch& scratch) const;

  // The blend at each of some unmapped points, and how wrong it may be.
  void assess(const Table& points, const GlobalResidual& global, const Workers& workers,
              std::vector<Blend<double>>& blends, std::vector<Uncertainty>& uncertainties) const;

  // A function that is 0 on the jump beside an unmapped point, and its gradient there. Empty if no
  // jump is near.
  std::optional<double> side(const double* point, double* gradient, Scratch& scratch) const;

 private:
  // The level and the patch that judge the error at a mapped point.
  struct Judge {
    const Patches* level;
    PointId centre;
  };
  Judge judge(const double* mapped, Scratch& scratch) const;

  Patches(const Rows& rows, const std::vector<PointId>& members, Metric metric, std::size_t budget,
          double spacing);

  void add(const std::vector<PointId>& members);
  bool is_centre(PointId member) const;
  void build_coarser(std::size_t budget);
  Patch fit(PointId centre) const;
  Table samples_around(const Patch& patch) const;

  const Rows& rows_;
  Metric metric_;
  double spacing_;  // The least distance between members.
  double void_;     // In radii: where a patch begins to lose its say.
  Space space_;
  PointIndex centres_;
  PatchCache cache_;
  std::unique_ptr<Patches> coarser_;
};

}  // namespace annr::detail::local
