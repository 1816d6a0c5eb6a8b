#include "models/noise/outliers.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/noise/precision.h"

namespace annr::detail {
namespace {

constexpr double kDeviationPerMedian = 1.4826;  // Of the sizes of normal errors.

// In standard deviations: a gross error, and a disturbed neighbour. The latter must also be off by
// this share of the suspect's residual.
constexpr double kGross = 4;
constexpr double kDisturbed = 3;
constexpr double kWitnessShare = 0.1;

// A value is across a jump if, among so many times the usual neighbours, so many others are within
// this share of its residual from it.
constexpr std::size_t kJumpRings = 3;
constexpr int kFewestAlike = 2;
constexpr double kAlike = 0.25;

// Only where there is a jump does the process alone err so many times more than with the patches.
constexpr double kJumpMisfit = 2;

// A suspect is off by so many times more than its neighbours. It only saves fits.
constexpr double kStandsOut = 2.5;

// Up to so many rows the patches have a say too, which finds small outliers beside a jump.
constexpr std::size_t kMostForPatches = 2048;

// Each round finds errors that larger ones had hidden.
constexpr int kMostPeelings = 4;
constexpr double kMostSuspects = 0.15;

// The chance that any outlier of a fit is confirmed by the others.
constexpr double kFalseConfirmation = 0.02;

// The chance that a lone outlier is f's value. It falls with the cube of their number, so that
// their share of the mean error soon vanishes.
constexpr double kChanceOfPeak = 0.25;

std::size_t neighbours_in(std::size_t dimension) { return 2 * dimension + 2; }

std::vector<std::size_t> rows_where(const std::vector<bool>& flags, bool wanted) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < flags.size(); ++row) {
    if (flags[row] == wanted) {
      rows.push_back(row);
    }
  }
  return rows;
}

}  // namespace

OutlierTest::OutlierTest(local::Rows& rows, std::unique_ptr<Ensemble>& fit,
                         const Assumptions& assumptions, const Ensemble::Resources& resources)
    : workers_(resources.workers),
      rows_(rows),
      index_(rows.dimension),
      forecast_(fit->forecast()),
      discarded_(rows.size()) {
  const auto fit_without = [&](const std::vector<bool>& left_out) {
    return std::make_unique<Ensemble>(rows_.subset(rows_where(left_out, false)), assumptions,
                                      resources);
  };
  std::vector<bool> suspects(rows.size());
  std::unique_ptr<Ensemble> cleaned;
  // Patches would take large outliers for the far side of a jump, so the process goes first.
  for (const bool with_patches : {false, true}) {
    const auto refresh = [&](Ensemble& ensemble) {
      if (with_patches && rows_.size() <= kMostForPatches) {
        ensemble.catch_up();
      }
      measure(ensemble, suspects);
    };
    Ensemble& latest = cleaned ? *cleaned : *fit;
    refresh(latest);
    if (with_patches && latest.noise() == 0 && rows_.size() <= kMostForPatches) {
      break;  // Without noise, the residuals have no scale to stand out from.
    }
    for (int round = 0; round < kMostPeelings && add_suspects(suspects); ++round) {
      cleaned = fit_without(suspects);
      if (cleaned->process() == nullptr) {  // The rest is a plateau, so the suspects are all of f.
        return;
      }
      refresh(*cleaned);
    }
  }
  if (!cleaned) {
    return;
  }
  discard(gross_errors(rows_where(suspects, true), *cleaned));
  if (outliers_ > 0) {
    fit = discarded_ == suspects ? std::move(cleaned) : fit_without(discarded_);
    rows = rows_.subset(rows_where(discarded_, false));
  }
  if (rows_.size() <= kMostForPatches || fit->process() == nullptr) {
    fit->catch_up();
  }
  measure(*fit, discarded_);
}

double OutlierTest::size(std::size_t row) const {
  return std::abs(residuals_[row]) / std::sqrt(rows_.noise_shares[row]);
}

void OutlierTest::measure(Ensemble& fit, const std::vector<bool>& left_out) {
  if (fit.process() != nullptr) {
    forecast_ = fit.forecast();
  }

  residuals_.resize(rows_.size());
  std::vector<double> sizes;
  Ensemble::Scratch scratch;
  for (std::size_t row = 0, member = 0; row < rows_.size(); ++row) {
    workers_.poll();
    const double residual = left_out[row] ? rows_.values[row] - fit.value(rows_.point(row), scratch)
                                          : fit.held_out_residual(member++);
    residuals_[row] = std::isnan(residual) ? 0 : residual;
    sizes.push_back(size(row));
  }
  scale_ = kDeviationPerMedian * upper_median(std::move(sizes));
}

std::vector<std::size_t> OutlierTest::neighbours(std::size_t row, std::size_t rings) {
  if (const std::size_t first = index_.size(); first < rows_.size()) {
    index_.insert(static_cast<PointId>(first), rows_.point(first), rows_.size() - first);
  }
  std::vector<Neighbour> found;
  index_.nearest(rows_.point(row), rings * neighbours_in(rows_.dimension) + 1, found);
  std::vector<std::size_t> others;
  for (const Neighbour& neighbour : found) {
    if (neighbour.id != row) {
      others.push_back(neighbour.id);
    }
  }
  return others;
}

// Whether the residual is far above all the neighbours' but two, which may be outliers too. A large
// outlier drags those along, but then hardly any value nearby is halfway to its own.
bool OutlierTest::stands_out(std::size_t row) {
  std::size_t disturbed = 0;
  for (const std::size_t other : neighbours(row)) {
    disturbed += kStandsOut * size(other) > size(row) ? 1 : 0;
  }
  std::size_t alike = 0;
  for (const std::size_t other : neighbours(row, kJumpRings)) {
    alike += (rows_.values[row] - rows_.values[other]) / residuals_[row] < 0.5 ? 1 : 0;
  }
  return disturbed <= (rows_.dimension > 2 ? 2 : 1) || alike <= 3;
}

// Also clears those that the fit now explains. Returns false, and changes nothing, unless a new one
// is beyond what so many normal errors reach.
bool OutlierTest::add_suspects(std::vector<bool>& suspects) {
  std::vector<std::pair<double, std::size_t>> found;
  std::vector<std::size_t> remaining;
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    if (size(row) > kGross * scale_ && suspects[row]) {
      remaining.push_back(row);
    } else if (size(row) > kGross * scale_ && stands_out(row)) {
      found.emplace_back(size(row), row);
    }
  }
  std::sort(found.rbegin(), found.rend());
  const auto count = static_cast<double>(rows_.size());
  const double room = kMostSuspects * count - static_cast<double>(remaining.size());
  found.resize(std::min(found.size(), static_cast<std::size_t>(std::max(room, 0.0))));
  if (found.empty() || found[0].first < (std::sqrt(2 * std::log(count)) + 1) * scale_) {
    return false;
  }
  suspects.assign(rows_.size(), false);
  for (const std::size_t row : remaining) {
    suspects[row] = true;
  }
  for (const auto& suspect : found) {
    suspects[suspect.second] = true;
  }
  return true;
}

// A fit that lacks a value beside a jump may well put the jump on the wrong side of it. Then values
// that the fit explains are like it, and none lies halfway to the prediction, as on a slope.
bool OutlierTest::is_across_jump(std::size_t row) {
  if (forecast_.deviation(rows_.point(row), 1) < kJumpMisfit * scale_) {
    return false;
  }
  int alike = 0;
  for (const std::size_t other : neighbours(row, kJumpRings)) {
    const double way = (rows_.values[row] - rows_.values[other]) / residuals_[row];
    if (std::abs(way - 0.5) < kAlike / 2) {
      return false;
    }
    alike += std::abs(way) < kAlike && std::abs(residuals_[other] / residuals_[row]) < 0.5 ? 1 : 0;
  }
  return alike >= kFewestAlike;
}

// Those of the rows, which `fit` does not have, that it cannot explain.
std::vector<std::size_t> OutlierTest::gross_errors(const std::vector<std::size_t>& rows,
                                                   const Ensemble& fit) {
  const local::Rows part = rows_.subset(rows);
  const std::vector<Assessment> found =
      fit.assess(Table::Map(part.points.data(), as_index(part.size()), as_index(part.dimension)));
  std::vector<std::size_t> gross;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double value = part.values[i];
    const double residual = residuals_[rows[i]] = value - found[i].value;

    if (size(rows[i]) > kGross * scale_ && std::abs(residual) > kGross * found[i].error &&
        !is_across_jump(rows[i])) {
      gross.push_back(rows[i]);
    }
  }
  return gross;
}

std::vector<std::size_t> OutlierTest::witnesses(std::size_t row) {
  std::vector<std::size_t> others = neighbours(row);
  const auto is_calm = [&](std::size_t other) {
    return size(other) <= kDisturbed * scale_ ||
           std::abs(residuals_[other]) < kWitnessShare * std::abs(residuals_[row]);
  };
  others.erase(std::remove_if(others.begin(), others.end(), is_calm), others.end());
  return others;
}

// By the binomial distribution of the other outliers among a row's neighbours.
std::size_t OutlierTest::witnesses_needed(std::size_t outliers) const {
  const auto count = static_cast<double>(outliers);
  const double rate = std::min(count / static_cast<double>(rows_.size()), 0.5);
  const std::size_t around = neighbours_in(rows_.dimension);
  double chance = std::pow(1 - rate, around);  // Of exactly `needed`...
  double tail = 1;                             // ...and of that many or more.
  std::size_t needed = 0;
  for (; needed < around && (count + 1) * tail > kFalseConfirmation; ++needed) {
    tail -= chance;
    chance *=
        rate / (1 - rate) * static_cast<double>(around - needed) / static_cast<double>(needed + 1);
  }
  return needed;
}

// More outliers explain more witnesses, so the count grows until it settles.
void OutlierTest::discard(const std::vector<std::size_t>& gross) {
  std::vector<std::pair<std::size_t, std::size_t>> by_witnesses;
  by_witnesses.reserve(gross.size());
  for (const std::size_t row : gross) {
    by_witnesses.emplace_back(witnesses(row).size(), row);
  }
  std::sort(by_witnesses.begin(), by_witnesses.end());
  for (const auto& [count, row] : by_witnesses) {
    if (count < witnesses_needed(outliers_)) {
      discarded_[row] = true;
      ++outliers_;
    }
  }
}

OutlierTest::Verdict OutlierTest::judge(const double* point, double value, double noise_share,
                                        Ensemble& fit) {
  const std::size_t row = rows_.size();
  const double residual = value - forecast_.mean(point);
  rows_.add(point, value, noise_share);
  residuals_.push_back(std::isnan(residual) ? 0 : residual);
  discarded_.push_back(false);
  if (outliers_ > 0) {
    index_.insert(static_cast<PointId>(row), point);
  }
  if (size(row) <= kGross * scale_ ||
      std::abs(residuals_[row]) <= kDisturbed * forecast_.deviation(point, noise_share)) {
    return Verdict::Keep;
  }
  if (rows_.size() <= 2 * kMostForPatches) {
    fit.catch_up();
    if (gross_errors({row}, fit).empty()) {
      return Verdict::Keep;
    }
  }
  const std::vector<std::size_t> others = witnesses(row);
  const auto revived = as_size(std::count_if(others.begin(), others.end(),
                                             [&](std::size_t other) { return discarded_[other]; }));
  if (others.size() >= witnesses_needed(outliers_ - revived)) {
    return revived > 0 ? Verdict::Reconsider : Verdict::Keep;
  }
  discarded_[row] = true;
  ++outliers_;
  return Verdict::Discard;
}

// It fades to 0 at the border of the outlier's Voronoi cell.
double OutlierTest::doubt(const double* point) const {
  if (outliers_ == 0 || !discarded_[index_.nearest(point).id]) {
    return 0;
  }
  std::vector<Neighbour> found;
  index_.nearest(point, 2, found);
  const double nearness = 1 - found[0].squared_distance / found[1].squared_distance;
  const double doubt =
      kChanceOfPeak / std::pow(outliers_, 3) * nearness * std::abs(residuals_[found[0].id]);
  return std::isfinite(doubt) ? doubt : 0;
}

}  // namespace annr::detail
