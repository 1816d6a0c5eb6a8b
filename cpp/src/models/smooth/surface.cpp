#include "models/smooth/surface.h"

#include <algorithm>
#include <climits>
#include <utility>

#include "data/samples.h"
#include "models/noise/condensing.h"
#include "models/noise/estimated_noise.h"
#include "models/noise/known_noise.h"

namespace annr::detail {
namespace {

// Milestones come 8 to a doubling while fits are cheap and settings still move, then 4, and
// then 2.
constexpr std::size_t kFrequentMilestones = 256;
constexpr std::size_t kRareMilestones = 512;

// A process on condensed rows has room for so many more.
constexpr std::size_t kCondensedMilestones = 256;

// With fewer rows for each axis, and two more, the deviations that were told are a better guess at
// the level of the others than a fit.
constexpr std::size_t kRowsPerAxisForLevel = 3;

// Weights that are fitted themselves add an error that the process does not know of. Without this
// factor, two deviations cover about 5 points less.
constexpr double kForFittedWeights = 1.2;

bool is_milestone(std::size_t count) {
  const std::size_t steps = count <= kFrequentMilestones ? 16 : count <= kRareMilestones ? 8 : 4;
  std::size_t grain = 1;
  while (count / grain >= steps) {
    grain *= 2;
  }
  return count % grain == 0;
}

// Deviations within a factor of 8 count together. A few precise values among many rough ones, or
// the reverse, thus get milestones of their own.
int precision_class(double deviation) {
  return std::isnan(deviation) ? INT_MAX
         : deviation == 0      ? INT_MIN
                               : static_cast<int>(std::floor(std::log2(deviation) / 3));
}

}  // namespace

struct Surface::Fit {
  std::size_t rows = 0;  // Those before this have been dealt with.
  std::unique_ptr<Ensemble> ensemble;
  std::optional<EstimatedNoise> estimated;
  std::optional<KnownNoise> known;  // Empty unless a row has its own deviation.
  double level = 0;                 // Of the rows without one.
};

Surface::Surface(Assumptions assumptions, bool estimates_noise,
                 const Ensemble::Resources& resources)
    : assumptions_(std::move(assumptions)),
      estimates_noise_(estimates_noise),
      resources_(resources),
      rows_{assumptions_.lower.size()},
      noisy_(assumptions_.noisy) {}

Surface::~Surface() = default;

void Surface::add(const double* point, double value, double repeats, double deviation) {
  rows_.add(point, value, 1 / repeats);
  deviations_.push_back(deviation);
  range_.add(value);
  noisy_ = noisy_ || deviation > 0;
  if (is_milestone(++by_precision_[precision_class(deviation)]) ||
      range_.is_news_to(milestone_range_) ||
      (noisy_ && size() >= kFewestCondensed && size() % kCondensedMilestones == 0)) {
    milestone_ = size();
    milestone_range_ = range_;
    fit_.reset();
  }
}

std::unique_ptr<Surface::Fit> Surface::fit() const {
  auto fit = std::make_unique<Fit>();
  fit->rows = milestone_;
  fit->level = assumptions_.noise;
  std::vector<std::size_t> own;
  std::vector<std::size_t> others;
  for (std::size_t row = 0; row < milestone_; ++row) {
    (std::isnan(deviations_[row]) ? others : own).push_back(row);
  }
  local::Rows rows = rows_.subset(others);
  std::vector<double> deviations = take_rows(deviations_, 1, own);
  Assumptions assumptions = assumptions_;
  const bool enough = others.size() >= kRowsPerAxisForLevel * rows_.dimension + 2;
  if (estimates_noise_ && (own.empty() || enough)) {
    fit->ensemble = fit->estimated.emplace().fit(rows, assumptions, resources_);
    fit->level = fit->ensemble->noise();
  } else if (estimates_noise_ && fit->level == 0) {
    fit->level = typical_deviation(deviations);
  }
  if (own.empty()) {
    if (!fit->ensemble) {
      fit->ensemble = std::make_unique<Ensemble>(rows, assumptions, resources_);
    }
    fit->ensemble = condense(std::move(fit->ensemble), rows, assumptions, resources_);
    return fit;
  }
  local::Rows all = rows_.subset(own);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    all.add(rows.point(row), rows.values[row], 1);
    deviations.push_back(fit->level * std::sqrt(rows.noise_shares[row]));
  }
  fit->ensemble = fit->known.emplace().fit(std::move(all), deviations, assumptions, resources_);
  return fit;
}

// Takes the next row. Returns false if that calls for new settings.
bool Surface::extend(Fit& fit) const {
  const std::size_t row = fit.rows++;
  const double* point = rows_.point(row);
  const double value = rows_.values[row];
  double share = rows_.noise_shares[row];
  if (fit.estimated && std::isnan(deviations_[row])) {
    const OutlierTest::Verdict verdict = fit.estimated->judge(point, value, share, *fit.ensemble);
    if (verdict != OutlierTest::Verdict::Keep) {
      return verdict == OutlierTest::Verdict::Discard;
    }
    share *= fit.estimated->share(point);
  }
  if (fit.known) {
    const double deviation =
        std::isnan(deviations_[row]) ? fit.level * std::sqrt(share) : deviations_[row];
    if (!fit.known->uses(deviation)) {
      return true;
    }
    share = fit.known->share(deviation);
  }
  return fit.ensemble->add(point, value, share);
}

void Surface::update() {
  std::unique_ptr<Fit> fit = std::move(fit_);
  while (!fit || fit->rows < size()) {
    if (!fit) {
      fit = this->fit();
    } else if (!extend(*fit)) {
      milestone_ = fit->rows;
      fit.reset();
    }
  }
  fit->ensemble->catch_up();
  fit_ = std::move(fit);
}

double Surface::value(const double* point, Scratch& scratch, double* gradient) const {
  return fit_->ensemble->value(point, scratch, gradient);
}

std::vector<Assessment> Surface::assess(const Table& points, Posterior* posterior) const {
  std::vector<Assessment> found = fit_->ensemble->assess(points, posterior);
  for (std::size_t row = 0; fit_->estimated && row < found.size(); ++row) {
    found[row].deviation *= fit_->estimated->varies() ? kForFittedWeights : 1;
    // Only a value nearby can settle whether an outlier was a peak, whatever the process says.
    if (const double doubt = fit_->estimated->doubt(&points(as_index(row), 0)); doubt > 0) {
      Assessment& own = found[row];
      own.global_share *= own.error / (own.error + doubt);
      own.error += doubt;
      own.deviation += doubt;
    }
  }
  return found;
}

std::optional<double> Surface::side(const double* point, double* gradient) const {
  return fit_->ensemble->side(point, gradient);
}

const GaussianProcess* Surface::process() const { return fit_->ensemble->process(); }

double Surface::nugget_variance(double value) const {
  return fit_->ensemble->nugget_variance(value);
}

Matrix Surface::stretch() const { return fit_->ensemble->stretch(); }

double Surface::clearance(const double* mapped) const { return fit_->ensemble->clearance(mapped); }

double Surface::noise() const { return fit_->estimated ? fit_->level : fit_->ensemble->noise(); }

double Surface::noise_share(const double* point, double value) const {
  return fit_->estimated ? fit_->estimated->share(point, value) : 1;
}

void Surface::fit_all() const { fit_->ensemble->fit_all(); }

double Surface::microseconds() const { return fit_->ensemble->microseconds(); }

}  // namespace annr::detail
