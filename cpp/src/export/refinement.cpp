#include "export/refinement.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "export/box_fit.h"
#include "export/departure.h"
#include "export/ridge.h"
#include "export/sampler.h"
#include "numeric/dimension.h"

namespace annr::detail::table {
namespace {

// Halves overlap by this share of their box to either side. A wider band would be smoother, but
// points within it cost two polynomials.
constexpr double kBand = 1.0 / 256;
constexpr double kLeastWidth = 1e-9;

// Of the aim: what a box's polynomials may use, and where refinement stops to be measured afresh.
constexpr double kBoxShare = 0.75;
constexpr double kStopShare = 0.9;

// Progress is judged each time the effort doubles, from the first figure to the second.
constexpr double kFirstReview = 1.5e6;
constexpr double kMaxEffort = 4e7;

// Progress is slow until the boxes resolve a steep front, so failure is not declared early.
constexpr double kLeastEffortToFail = 6e6;

// Towards the wish, this much effort is always spent, and more while the error falls at this rate.
constexpr double kSpareEffort = 3e5;
constexpr double kFastRate = 0.7;

// A logarithm or a shear must bring a trial polynomial's error down to this share.
constexpr double kWorthwhile = 0.7;
constexpr std::size_t kMaxShears = 2;

constexpr std::size_t kMaxLandmarks = 4000;
constexpr std::size_t kFinalDraws = 20000;

// More boxes are faster than more terms. So polynomials start with at most so many, by dimension,
// and get more only where halving a box has left this share of its loss.
constexpr std::array<std::size_t, 6> kFirstTerms{12, 36, 120, 300, 500, 800};
constexpr std::size_t kMaxTerms = 4000;
constexpr double kFutileSplit = 0.8;

class Refinement {
 public:
  Refinement(const Tabulation& task, Effort& effort)
      : task_(task),
        chart_(task.chart),
        random_(0),
        target_{chart_, task.function, {task.loss}, {}, task.tolerance.wish / task.tolerance.aim,
                effort, random_},
        landmarks_(task.chart.dimension()),
        start_(effort.spent()) {}

  Column run();

 private:
  struct Leaf {
    Region region;
    Node* node;
    std::size_t most_terms;
    std::vector<double> roughness{};
    Departure departure{};
    double suspected = 0;  // The mean loss that the fit itself saw, as in a corner.
    bool settled = false;  // It cannot be split.

    double loss() const { return std::max(departure.loss, suspected * departure.volume / 2); }
  };

  BoxSampler sampler_for(const Box& box);
  void choose_landmarks();
  void choose_scale(const Box& box, const Draws& draws);
  void choose_shears(const Box& box, Draws draws);
  void bound_scale();
  void fit(Leaf& leaf);
  std::optional<Ramp> choose_split(const Leaf& leaf) const;
  void split(std::size_t index);
  double refine();
  bool worth_going_on(double error);
  double measure_all();

  const Tabulation& task_;
  Chart chart_;
  Random random_;
  Target target_;
  Draws landmarks_;
  Tolerance tolerance_ = task_.tolerance;
  std::unique_ptr<Node> root_ = std::make_unique<Node>();
  std::vector<Leaf> leaves_;
  std::size_t numbers_ = 0;
  double start_;
  double reviewed_effort_ = 0;
  double reviewed_error_ = HUGE_VAL;
  double rate_ = 0;  // The error falls as the effort to the power of minus this.
};

BoxSampler Refinement::sampler_for(const Box& box) {
  const Draws inside =
      landmarks_.select([&](std::size_t row) { return box.contains(landmarks_.point(row)); });
  return {chart_, box, inside, task_.loss == Loss::Kind::Density ? 0.75 : 0.2, random_};
}

void Refinement::choose_landmarks() {
  const std::size_t dimension = chart_.dimension();
  const std::size_t stride = dimension * (task_.known.size() / dimension / kMaxLandmarks + 1);
  for (std::size_t first = 0; first < task_.known.size(); first += stride) {
    landmarks_.add(&task_.known[first], 1);
  }
  landmarks_ = target_.evaluated(std::move(landmarks_));
  if (task_.loss == Loss::Kind::Density) {
    Loss& loss = target_.loss;
    loss.peak = *std::max_element(landmarks_.values.begin(), landmarks_.values.end());
    loss.tail = 4 * std::min(tolerance_.aim, 0.25);
    for (std::size_t row = 0; row < landmarks_.size(); ++row) {
      // Most of a density's mass lies about d / 2 below its peak.
      const double depth = (loss.peak - landmarks_.values[row]) / static_cast<double>(dimension);
      landmarks_.weights[row] = 1 / (1 + depth * depth * depth);
    }
  }
}

void Refinement::choose_scale(const Box& box, const Draws& draws) {
  std::vector<double> values = draws.values;
  values.insert(values.end(), landmarks_.values.begin(), landmarks_.values.end());
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  if (task_.loss == Loss::Kind::Density) {
    Loss& loss = target_.loss;
    loss.log_mean = loss.peak = *most;
    double mass = 0;
    for (std::size_t row = 0; row < draws.size(); ++row) {
      mass += draws.weights[row] * loss.mass(draws.values[row]);
    }
    loss.log_mean += mass > 0 ? std::log(mass / draws.total_weight()) : 0;
    return;
  }
  if (task_.loss == Loss::Kind::Relative) {
    target_.scale.logarithmic = true;
    return;
  }
  const double largest = std::abs(*least) > std::abs(*most) ? *least : *most;
  if (largest != 0) {  // A power of 2 changes no digit.
    target_.scale.unit = std::copysign(std::ldexp(1.0, std::ilogb(largest)), largest);
  }
  if ((*least > 0 || *most < 0) && draws.size() > 0) {
    // A logarithm turns a product into a sum. It must pay for its exponential.
    const double plain = trial_error(target_, box, draws);
    target_.scale.logarithmic = true;
    target_.scale.logarithmic = trial_error(target_, box, draws) < kWorthwhile * plain;
  }
}

void Refinement::choose_shears(const Box& box, Draws draws) {
  if (task_.loss == Loss::Kind::Density || box.dimension() < 3 || draws.size() == 0) {
    return;
  }
  double error = trial_error(target_, box, draws);
  while (chart_.shears().size() < kMaxShears && error > tolerance_.aim) {
    std::optional<Shear> best;
    double least = kWorthwhile * error;
    for (const Shear& shear : ridge_shears(target_, draws)) {
      Draws sheared = draws;
      shear.apply(sheared.points);
      if (const double trial = trial_error(target_, box, sheared); trial < least) {
        best = shear;
        least = trial;
      }
    }
    if (!best) {
      return;
    }
    error = least;
    best->apply(draws.points);
    chart_.add(*best);
    best->apply(landmarks_.points);
  }
}

// A polynomial is free where no draw fell. These bounds keep it from overflowing there, and lie far
// enough out not to be met elsewhere.
void Refinement::bound_scale() {
  Scale& scale = target_.scale;
  if (task_.loss == Loss::Kind::Density) {
    scale.highest = target_.seen.second + 1;
  } else if (!target_.labels()) {
    const double a = scale.encode(target_.seen.first);
    const double b = scale.encode(target_.seen.second);
    const double limit = scale.logarithmic ? 709 - std::max(std::log(std::abs(scale.unit)), 0.0)
                                           : 1.7e308 / std::max(std::abs(scale.unit), 1.0);
    scale.lowest = std::max(std::min(a, b) - std::abs(a - b), scale.logarithmic ? -708 : -limit);
    scale.highest = std::min(std::max(a, b) + std::abs(a - b), limit);
  }
}

void Refinement::fit(Leaf& leaf) {
  const Box& box = leaf.region.box;
  const BoxSampler sampler = sampler_for(box);
  BoxFit fit = fit_box(target_, box, sampler, kBoxShare * tolerance_.aim, leaf.most_terms);
  bound_scale();
  *leaf.node = std::move(fit.node);
  leaf.roughness = std::move(fit.roughness);
  leaf.suspected = fit.error;
  leaf.region.displacement = fit.displacement;
  numbers_ += leaf.node->size();
  const std::size_t count = std::clamp<std::size_t>(3 * leaf.most_terms, 48, 3000);
  leaf.departure = measure(target_, leaf.region, sampler, *leaf.node, *leaf.node, count);
}

std::optional<Ramp> Refinement::choose_split(const Leaf& leaf) const {
  const Box& box = leaf.region.box;
  std::optional<Ramp> best;
  double best_score = 0;
  for (std::size_t axis = 0; axis < box.dimension(); ++axis) {
    const AxisMap& map = chart_[axis];
    const double width = box.width(axis);
    const double roughness = leaf.roughness.empty() ? 0 : leaf.roughness[axis];
    const double score = (0.01 + roughness) * std::sqrt(width);
    if (score > best_score && width > std::max(kLeastWidth, map.integer() ? 1.5 * map.scale : 0)) {
      best_score = score;
      const double middle = box.lower[axis] + width / 2;
      best = map.integer() ? Ramp{axis, std::round(middle / map.scale) * map.scale, 0}
                           : Ramp{axis, middle, target_.labels() ? 0 : kBand * width};
    }
  }
  return best;
}

void Refinement::split(std::size_t index) {
  const std::optional<Ramp> ramp = choose_split(leaves_[index]);
  if (!ramp) {
    leaves_[index].settled = true;
    return;
  }
  Node& node = *leaves_[index].node;
  numbers_ -= node.size();
  node = {Node::Kind::Split, Polynomial::constant(chart_.dimension(), 0), *ramp,
          std::make_unique<Node>(), std::make_unique<Node>()};
  Leaf low{leaves_[index].region, node.low.get(), leaves_[index].most_terms};
  Leaf high{leaves_[index].region, node.high.get(), leaves_[index].most_terms};
  low.region.box.upper[ramp->axis] = ramp->at + ramp->band;
  high.region.box.lower[ramp->axis] = ramp->at - ramp->band;
  low.region.falling.push_back(*ramp);
  high.region.rising.push_back(*ramp);
  fit(low);
  fit(high);
  if (chart_.dimension() >= kFirstTerms.size() &&
      low.loss() + high.loss() > kFutileSplit * leaves_[index].loss()) {
    low.most_terms = high.most_terms = std::min(low.most_terms + low.most_terms / 3, kMaxTerms);
  }
  leaves_[index] = std::move(low);
  leaves_.push_back(std::move(high));
}

// Judges by how the error has fallen since the effort was half as large.
bool Refinement::worth_going_on(double error) {
  const double effort = target_.effort.spent() - start_;
  if (error <= kStopShare * tolerance_.wish || effort > kMaxEffort ||
      numbers_ > task_.most_numbers) {
    return false;
  }
  if (effort >= 2 * reviewed_effort_) {
    rate_ = reviewed_effort_ > 0
                ? std::log(reviewed_error_ / error) / std::log(effort / reviewed_effort_)
                : 0;
    reviewed_effort_ = effort;
    reviewed_error_ = error;
    const bool near = error <= 0.97 * tolerance_.limit
                          ? error * std::pow(2, -rate_) <= tolerance_.aim
                          : error * std::pow(kMaxEffort / effort, -rate_) <= 1.2 * tolerance_.limit;
    if (effort > (error > tolerance_.limit ? kLeastEffortToFail : kFirstReview) &&
        leaves_.size() > 1 && !near) {
      return false;
    }
  }
  return error > kStopShare * tolerance_.aim || effort < kSpareEffort ||
         (rate_ > kFastRate && effort < 8 * kSpareEffort);
}

// Returns the error by the measurements that it has.
double Refinement::refine() {
  while (true) {
    double loss = 0;
    double mass = 0;
    std::optional<std::size_t> worst;
    for (std::size_t index = 0; index < leaves_.size(); ++index) {
      const Leaf& leaf = leaves_[index];
      loss += leaf.loss();
      mass += leaf.departure.mass;
      if (!leaf.settled && (!worst || leaf.loss() > leaves_[*worst].loss())) {
        worst = index;
      }
    }
    const double error = mass > 0 ? loss / mass : 0;
    if (!worst || !worth_going_on(error)) {
      return error;
    }
    split(*worst);
  }
}

double Refinement::measure_all() {
  Departure before;
  for (const Leaf& leaf : leaves_) {
    before += leaf.departure;
  }
  Departure total;
  for (Leaf& leaf : leaves_) {
    const double share = before.loss > 0 ? leaf.departure.loss / before.loss : 0;
    const std::size_t count =
        64 + kFinalDraws / leaves_.size() / 2 + static_cast<std::size_t>(share * kFinalDraws / 2);
    leaf.departure =
        measure(target_, leaf.region, sampler_for(leaf.region.box), *leaf.node, *root_, count);
    total += leaf.departure;
  }
  return total.mass > 0 ? total.departure / total.mass : 0;
}

Column Refinement::run() {
  const std::size_t dimension = chart_.dimension();
  Leaf whole{{{std::vector(dimension, 0.0), std::vector(dimension, 1.0)}},
             root_.get(),
             kFirstTerms[std::min(dimension, kFirstTerms.size()) - 1]};
  choose_landmarks();
  if (const Box& box = whole.region.box; !target_.labels()) {
    const std::size_t count = std::min<std::size_t>(300 * dimension, 4000);
    const Draws draws = target_.evaluated(sampler_for(box).draw(count));
    choose_scale(box, draws);
    choose_shears(box, draws);
  }
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    if (chart_[axis].periodic() && !target_.labels()) {
      const Ramp ramp{axis, kBand, kBand};
      *whole.node = {Node::Kind::Seam, Polynomial::constant(dimension, 0), ramp,
                     std::make_unique<Node>(), nullptr};
      whole.node = whole.node->low.get();
      whole.region.box.upper[axis] += 2 * kBand;
      whole.region.rising.push_back(ramp);
      whole.region.falling.push_back({axis, 1 + kBand, kBand});
    }
  }
  fit(whole);
  leaves_.push_back(std::move(whole));
  // Refinement spares the boxes that were measured low by chance, so it ends too early.
  for (int attempts = 1;; ++attempts) {
    const double believed = refine();
    const double departure = measure_all();
    const bool stalled = believed > kStopShare * tolerance_.aim &&
                         (departure <= tolerance_.limit || believed > tolerance_.limit);
    if (departure <= tolerance_.aim || stalled || attempts == 8) {
      return {chart_.shears(), std::move(root_), target_.scale, departure};
    }
    reviewed_error_ = HUGE_VAL;
  }
}

}  // namespace

double Column::operator()(const double* u) const {
  Coordinates sheared;
  std::copy_n(u, root->polynomial.center.size(), sheared.data());
  for (const Shear& shear : shears) {
    shear.apply(sheared.data());
  }
  return scale.decode((*root)(sheared.data()));
}

Column tabulate(const Tabulation& task, Effort& effort) { return Refinement(task, effort).run(); }

}  // namespace annr::detail::table
