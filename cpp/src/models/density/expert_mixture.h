#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "data/settings.h"
#include "models/density/basins.h"
#include "models/density/cells.h"
#include "models/density/censored_logs.h"
#include "models/density/peak.h"
#include "models/density/support.h"
#include "numeric/workers.h"

namespace annr::detail {

// One log density: a Peak for each basin, or for each of its Cells if that predicts better, within
// a Support. Const members may run side by side.
class ExpertMixture {
 public:
  struct Piece {
    LogValues data;
    TrainingSet training;
    Peak peak;
    Index tuned_at;  // The size of its data then.
    std::size_t tunings = 0;
    double share = 1;  // Of the attention; it rises with the mass.
  };

  // A basin's pieces follow each other.
  struct Region {
    std::size_t first_piece;
    std::shared_ptr<const Cells> cells;  // Null if it is one piece.
    Index divided_at;                    // The size of its data when that was decided.
  };

  // A plan is made often, and needs only a rough fit.
  enum class Purpose { Plan, Predict };

  // Some logarithm is finite. `earlier` is null, or was made from fewer of the same samples; its
  // tunings are then kept or followed, which saves time.
  ExpertMixture(const Settings& settings, const Frame& frame, const Workers& workers,
                CensoredLogs censored, Purpose purpose, const ExpertMixture* earlier);

  const Frame& frame() const { return frame_; }
  const CensoredLogs& censored() const { return censored_; }
  const std::vector<Piece>& pieces() const { return pieces_; }
  const Region& region_at(const double* point) const { return regions_[basins_.basin_of(point)]; }
  const Piece& piece_at(const double* point) const { return pieces_[piece_of(point)]; }

  // Whether one of several modes was reached so lately that more are to be expected.
  bool has_new_mode() const;

  // Whether a point is in the support. It does not allocate.
  bool supports(const double* point) const { return !support_ || support_->contains(point); }

  // That a point is in the support.
  double chance(const double* point) const { return support_ ? support_->chance(point) : 1; }

  // These are of the one piece that a place most belongs to, and go on beyond the support.
  double log_density(const double* point) const { return piece_at(point).peak.log_density(point); }
  Vector deviations(const Table& places) const;
  Matrix covariance(const Table& places) const;

 private:
  void fit_regions(const Settings& settings, const Workers& workers, Purpose purpose,
                   const ExpertMixture* earlier);
  std::vector<Index> cliffs() const;
  std::size_t piece_of(const double* point) const;
  std::vector<std::vector<Index>> rows_by_piece(const Table& places) const;

  const Frame& frame_;
  CensoredLogs censored_;
  Basins basins_;
  std::vector<Region> regions_;  // Of the basins.
  std::vector<Piece> pieces_;
  std::optional<Support> support_;
};

}  // namespace annr::detail
