#include "models/density/expert_mixture.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "models/density/tuning.h"

namespace annr::detail {
namespace {

// A fit of so many takes about a second, and a prediction some ten microseconds. That for a plan
// takes an eighth as long.
constexpr Index kPointsPerPeak = 2000;
constexpr Index kPointsPerPlannedPeak = 1000;

// A peak is tuned again when its data has grown by this factor; all tunings of a run then cost
// a few times the last.
constexpr double kRetuningGrowth = 1.15;

// A point that is this many times deeper than the shallow ones is discounted too much to hold a
// prediction down. If it lies among them, it is beyond a cliff.
constexpr double kCliffDepth = 10;

// For the same reason, one such point among so many is not worth a second fit without it.
constexpr Index kHarmlessOneIn = 50;

// A basin that one peak predicts this well is left in one piece.
constexpr double kGoodError = 0.02;

// Cells must lower the cost by this, a tenth of the error, to be worth their seams.
constexpr double kDivisionGain = 0.1;

// A mode is reached by its first point within this share of the mass depth. It is new until the run
// has doubled since, or has had so many more turns for each axis.
constexpr double kReachedDepth = 0.5;
constexpr double kQuietTurnsPerAxis = 40;

// A rough cost, which gives each fit a chunk of its own.
constexpr double kMicrosecondsPerFit = 1e5;

bool has_outgrown(Index size, Index earlier) {
  const double growth = static_cast<double>(size) / static_cast<double>(earlier);
  return std::max(growth, 1 / growth) >= kRetuningGrowth;
}

// What all fits of one mixture have in common.
struct Fitter {
  const Settings& settings;
  const Frame& frame;
  const Workers& workers;
  ExpertMixture::Purpose purpose;

  ExpertMixture::Piece fit(LogValues data, const ExpertMixture::Piece* earlier,
                           bool is_cell) const {
    const Index limit =
        purpose == ExpertMixture::Purpose::Predict ? kPointsPerPeak : kPointsPerPlannedPeak;
    TrainingSet training(frame, data);
    const bool keeps = earlier != nullptr && !has_outgrown(data.size(), earlier->tuned_at) &&
                       training.quadratic.terms() == earlier->training.quadratic.terms();
    const std::size_t tunings = earlier == nullptr ? 0 : earlier->tunings + (keeps ? 0 : 1);
    const Index tuned_at = keeps ? earlier->tuned_at : data.size();
    Peak peak = keeps     ? Peak(training, earlier->peak.tuning(), Peak::Kernel::Keep, workers)
                : is_cell ? tune_cell(settings, frame, training, workers)
                : earlier == nullptr ? tune_peak(settings, frame, training, workers)
                                     : retune_peak(frame, training, earlier->peak.tuning(),
                                                   earlier->tunings, workers);
    peak.extend(data, is_cell ? limit / 2 : limit, workers);
    return {std::move(data), std::move(training), std::move(peak), tuned_at, tunings};
  }

  // A piece for each cell, or none if one has no points. `earlier` is null, or has as many.
  std::vector<ExpertMixture::Piece> fit(const Cells& cells, const LogValues& data,
                                        const ExpertMixture::Piece* earlier) const {
    const std::vector<std::vector<Index>> members = cells.members(data);
    if (std::any_of(members.begin(), members.end(),
                    [](const auto& rows) { return rows.empty(); })) {
      return {};
    }
    std::vector<std::optional<ExpertMixture::Piece>> fitted(cells.count());
    const Workers alone(1);
    const Fitter serial{settings, frame, alone, purpose};
    workers.for_each(cells.count(), kMicrosecondsPerFit,
                     [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                       for (std::size_t cell = begin; cell < end; ++cell) {
                         fitted[cell] =
                             serial.fit(data.select(members[cell]),
                                        earlier == nullptr ? nullptr : earlier + cell, true);
                       }
                     });
    std::vector<ExpertMixture::Piece> pieces;
    for (std::optional<ExpertMixture::Piece>& piece : fitted) {
      const LogValues& own = piece->data;
      const auto logs = own.logs.head(own.count_within(own.mass_depth)).array();
      piece->share = std::sqrt((logs - data.top()).exp().mean() *
                               std::exp(cells.log_volume(pieces.size()) - cells.log_volume(0)));
      pieces.push_back(std::move(*piece));
    }
    return pieces;
  }
};

double mean_cost(const std::vector<ExpertMixture::Piece>& pieces) {
  double sum = 0;
  double total = 0;
  for (const ExpertMixture::Piece& piece : pieces) {
    sum += piece.share * piece.peak.cost();
    total += piece.share;
  }
  return pieces.empty() ? HUGE_VAL : sum / total;
}

// Scales the shares to a given sum.
void share_out(std::vector<ExpertMixture::Piece>& pieces, double sum) {
  double total = 0;
  for (const ExpertMixture::Piece& piece : pieces) {
    total += piece.share;
  }
  for (ExpertMixture::Piece& piece : pieces) {
    piece.share *= sum / total;
  }
}

// The pieces of one basin. Sets its region's cells. A basin that was divided stays so.
std::vector<ExpertMixture::Piece> fit_basin(const Fitter& fitter, const LogValues& data,
                                            const ExpertMixture* earlier,
                                            ExpertMixture::Region& region) {
  const ExpertMixture::Region* before =
      earlier == nullptr ? nullptr : &earlier->region_at(data.points.data());
  const ExpertMixture::Piece* old_pieces =
      before == nullptr ? nullptr : &earlier->pieces()[before->first_piece];
  const bool was_divided = before != nullptr && before->cells;
  const bool is_due = before == nullptr || has_outgrown(data.size(), before->divided_at);
  region.divided_at = is_due ? data.size() : before->divided_at;

  std::vector<ExpertMixture::Piece> divided;
  const auto divide = [&] {
    region.cells = is_due ? std::make_shared<const Cells>(fitter.frame, data) : before->cells;
    if (region.cells->count() > 1) {
      divided = fitter.fit(*region.cells, data, is_due ? nullptr : old_pieces);
    }
  };
  if (was_divided) {
    divide();
  }
  if (!divided.empty()) {
    return divided;
  }
  std::vector<ExpertMixture::Piece> whole;
  whole.push_back(fitter.fit(data, was_divided ? nullptr : old_pieces, false));
  const Peak& peak = whole[0].peak;
  if (is_due && !was_divided && peak.held_out_error() > kGoodError + peak.tuning().noise) {
    divide();
  }
  if (mean_cost(divided) < peak.cost() - kDivisionGain) {
    return divided;
  }
  region.cells.reset();
  return whole;
}

}  // namespace

ExpertMixture::ExpertMixture(const Settings& settings, const Frame& frame, const Workers& workers,
                             CensoredLogs censored, Purpose purpose, const ExpertMixture* earlier)
    : frame_(frame), censored_(std::move(censored)), basins_(frame, censored_.finite) {
  fit_regions(settings, workers, purpose, earlier);
  if (const std::vector<Index> rows = cliffs(); !rows.empty()) {
    censored_.exclude(rows);
    if (as_index(rows.size()) * kHarmlessOneIn > censored_.finite.size()) {
      basins_ = Basins(frame, censored_.finite);
      fit_regions(settings, workers, purpose, earlier);
    }
  }
  support_ =
      support_of(frame, censored_,
                 purpose == Purpose::Plan ? Support::Border::Rough : Support::Border::Smooth);
}

void ExpertMixture::fit_regions(const Settings& settings, const Workers& workers, Purpose purpose,
                                const ExpertMixture* earlier) {
  regions_.clear();
  pieces_.clear();
  double heaviest = -HUGE_VAL;
  for (std::size_t basin = 0; basin < basins_.count(); ++basin) {
    heaviest = std::max(heaviest, basins_.log_mass(basin));
  }
  for (const LogValues& data : basins_.split(censored_.finite)) {
    Region region{pieces_.size(), nullptr, 0};
    std::vector<Piece> pieces =
        fit_basin({settings, frame_, workers, purpose}, data, earlier, region);
    // The root of the mass, since that is rough, and a light mode may only be young.
    share_out(pieces, std::exp((basins_.log_mass(regions_.size()) - heaviest) / 2));
    std::move(pieces.begin(), pieces.end(), std::back_inserter(pieces_));
    regions_.push_back(std::move(region));
  }
  share_out(pieces_, 1);
}

bool ExpertMixture::has_new_mode() const {
  double latest = 0;
  for (const LogValues& basin : basins_.split(censored_.finite)) {
    latest = std::max(
        latest, basin.turns.head(basin.count_within(kReachedDepth * basin.mass_depth)).minCoeff());
  }
  const double since = censored_.finite.turns.maxCoeff() - latest;
  return basins_.count() > 1 &&
         since < std::min(latest, kQuietTurnsPerAxis * static_cast<double>(frame_.dimension()));
}

std::size_t ExpertMixture::piece_of(const double* point) const {
  const Region& region = region_at(point);
  return region.first_piece + (region.cells ? region.cells->cell_of(point) : 0);
}

std::vector<Index> ExpertMixture::cliffs() const {
  const LogValues& data = censored_.finite;
  std::vector<Index> rows;
  for (Index row = data.count_within(kCliffDepth * data.mass_depth); row < data.size(); ++row) {
    const double* point = &data.points(row, 0);
    const Piece& piece = piece_at(point);
    const double top = piece.training.sample.top();
    if (top - data.logs[row] > kCliffDepth * piece.training.shallow_depth &&
        top - piece.peak.log_density(point) < piece.training.shallow_depth) {
      rows.push_back(row);
    }
  }
  return rows;
}

std::vector<std::vector<Index>> ExpertMixture::rows_by_piece(const Table& places) const {
  std::vector<std::vector<Index>> rows(pieces_.size());
  for (Index row = 0; row < places.rows(); ++row) {
    rows[piece_of(&places(row, 0))].push_back(row);
  }
  return rows;
}

Vector ExpertMixture::deviations(const Table& places) const {
  Vector result(places.rows());
  const Piece* piece = pieces_.data();
  for (const std::vector<Index>& rows : rows_by_piece(places)) {
    const Vector part = (piece++)->peak.deviations(select(places, rows));
    for (Index i = 0; i < part.size(); ++i) {
      result[rows[as_size(i)]] = part[i];
    }
  }
  return result;
}

Matrix ExpertMixture::covariance(const Table& places) const {
  Matrix result = Matrix::Zero(places.rows(), places.rows());
  const Piece* piece = pieces_.data();
  for (const std::vector<Index>& rows : rows_by_piece(places)) {
    const Matrix part = (piece++)->peak.covariance(select(places, rows));
    for (Index j = 0; j < part.cols(); ++j) {
      for (Index i = 0; i < part.rows(); ++i) {
        result(rows[as_size(i)], rows[as_size(j)]) = part(i, j);
      }
    }
  }
  return result;
}

}  // namespace annr::detail
