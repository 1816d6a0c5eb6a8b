#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "models/density/basins.h"
#include "models/density/censored_logs.h"
#include "models/density/envelope.h"
#include "models/density/peak.h"
#include "models/density/support.h"
#include "numeric/workers.h"

namespace annr::detail {

// One log density as a mixture of local experts (Jacobs, Jordan, Nowlan and Hinton, 1991), a Peak
// for each basin b. Within the Support,
//
//   f(x) = integral over t in (0, 1) of  max { min(peak_b(x), envelope_b(x)) : v_b(x) > t },
//
// where v are the weights of the basins' claims. So f is continuous, and in a valley it is about
// the higher of the modes' flanks. Const members may run side by side.
class ExpertMixture {
 public:
  struct Expert {
    LogValues data;
    TrainingSet training;
    Peak peak;
    Index tuned_at;         // The size of its data then.
    double share = 1;       // Of the attention; it rises with the mass.
    bool is_exact = false;  // Whether it is known all over the domain, as a quadratic soon is.
    std::optional<Envelope> envelope{};  // None if it is exact, or only for a plan.
  };

  // A plan is made often, and needs only a rough fit.
  enum class Purpose { Plan, Predict };

  // Some logarithm is finite. `earlier` is null, or was made from mostly the same samples; its
  // tunings are then kept or followed, which saves time.
  ExpertMixture(const Frame& frame, const Workers& workers, CensoredLogs censored, Purpose purpose,
                const ExpertMixture* earlier);

  const Frame& frame() const { return frame_; }
  const CensoredLogs& censored() const { return censored_; }
  const std::vector<Expert>& experts() const { return experts_; }
  const Expert& expert_at(const double* point) const { return experts_[basins_->basin_of(point)]; }

  // Whether one of several modes was reached so lately that more are to be expected.
  bool has_new_mode() const;

  // Outside the support it is the floor, with a gradient of 0. It does not allocate. `gradient` may
  // be null.
  double predict(const double* point, double* gradient = nullptr) const;

  bool supports(const double* point) const { return !support_ || support_->contains(point); }

  // That a point is in the support.
  double chance(const double* point) const { return support_ ? support_->chance(point) : 1; }

  // These are of the nearest expert alone, and go on beyond its envelope and the support.
  double log_density(const double* point) const { return expert_at(point).peak.log_density(point); }
  Vector deviations(const Table& places) const;
  Matrix covariance(const Table& places) const;

 private:
  void fit_experts(const Workers& workers, Purpose purpose, const ExpertMixture* earlier);
  std::vector<Index> cliffs() const;
  std::vector<std::vector<Index>> rows_by_expert(const Table& places) const;

  const Frame& frame_;
  CensoredLogs censored_;
  std::unique_ptr<const Basins> basins_;
  std::vector<Expert> experts_;  // Of the basins.
  std::optional<Support> support_;
  double floor_;
};

}  // namespace annr::detail
