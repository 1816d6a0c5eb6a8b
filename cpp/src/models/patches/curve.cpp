#include "models/patches/curve.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

namespace annr::detail::local {
namespace {

// Higher orders lose to rounding what they gain.
constexpr std::size_t kMostKnots = 14;

// Orders are compared at so many places of a span.
constexpr std::size_t kChecks = 7;

// A denominator that varies by more than this factor has a pole in or close to the span: a spike
// that no sample supports.
constexpr double kPoleNearness = 30;

// A straight line stays unless the curve is known to within this share of its distance from it.
constexpr double kLeastCertainty = 0.7;

// Equal values are seldom an accident, so bending between them takes far more.
constexpr double kPlateauCertainty = 1e-3;

// Holding a knot out doubles the gap, so the curve itself errs only this share of what its judges
// do. No order is believed to err less than the second share of the one before.
constexpr double kOwnErrorShare = 0.2;
constexpr double kFastestConvergence = 0.3;

// Measured on waves, peaks, cusps and resonances: from the signs of error to the error. Signs
// overstate it the more, the higher the order. No error exceeds half the range.
constexpr double kDisagreementShare = 0.5;
constexpr double kErrorPerSign = 2.2;
constexpr double kUndiscountedKnots = 4;
constexpr double kLargestError = 0.5;

// A slope this many times that of both neighbours is a step somewhere in the span.
constexpr double kStepSlope = 3;

// The stencil grows to the farther side only if that changes the curve this many times less.
constexpr double kNearerBias = 2;

// A stencil skips knots that are closer together than this share of its span. They would cost
// digits, and would make a held-out knot look easy to predict.
constexpr double kLeastSpacing = 0.1;

}  // namespace

// An interpolant in Newton's form, or in Thiele's: a continued fraction.
class Curve::Interpolant {
 public:
  explicit Interpolant(bool rational) : rational_(rational) {}

  std::size_t size() const { return size_; }

  void add(const Curve::Knot& knot) {
    double term = knot.value;
    for (std::size_t j = 0; j < size_; ++j) {
      const double run = knot.place - places_[j];
      term = rational_ ? run / (term - terms_[j]) : (term - terms_[j]) / run;
    }
    places_[size_] = knot.place;
    terms_[size_++] = term;
  }

  struct Result {
    double value;
    double slope = 0;
    double denominator = 1;
  };

  Result at(double place) const {
    Result result{terms_[std::max<std::size_t>(size_, 1) - 1]};
    for (std::size_t j = std::max<std::size_t>(size_, 1) - 1; j-- > 0;) {
      const double run = place - places_[j];
      if (rational_) {
        const double inverse = 1 / result.value;
        result = {terms_[j] + run * inverse, (1 - run * result.slope * inverse) * inverse,
                  result.denominator * result.value};
      } else {
        result = {terms_[j] + run * result.value, result.value + run * result.slope};
      }
    }
    return result;
  }

 private:
  bool rational_;
  std::size_t size_ = 0;
  std::array<double, kMostKnots> places_{};
  std::array<double, kMostKnots> terms_{};
};

// An interpolant as it looks on one span.
struct Curve::Trace {
  Interpolant interpolant;
  std::array<double, kChecks> values{};
  bool has_pole = false;

  static Trace of(const Interpolant& interpolant, double from, double to) {
    Trace trace{interpolant};
    const double first = interpolant.at(from).denominator;
    const double last = interpolant.at(to).denominator;
    double least = std::min(first, last);
    double most = std::max(first, last);
    for (std::size_t i = 0; i < kChecks; ++i) {
      const auto found =
          interpolant.at(from + (to - from) * (static_cast<double>(i) + 0.5) / kChecks);
      trace.values[i] = found.value;
      least = std::min(least, found.denominator);
      most = std::max(most, found.denominator);
    }
    trace.has_pole = !(least > most / kPoleNearness || most < least / kPoleNearness);
    return trace;
  }

  Trace with(const Knot& knot, double from, double to) const {
    Interpolant longer = interpolant;
    longer.add(knot);
    return of(longer, from, to);
  }

  // Infinite if either is not a number.
  double distance(const Trace& other) const {
    double largest = 0;
    for (std::size_t i = 0; i < kChecks; ++i) {
      const double gap = std::abs(values[i] - other.values[i]);
      largest = std::isnan(gap) ? HUGE_VAL : std::max(largest, gap);
    }
    return largest;
  }
};

// Hands out the knots to the left and right of a span, from the nearest outwards.
class Curve::Stencil {
 public:
  Stencil(const Curve& curve, std::size_t span)
      : knots_(curve.knots_),
        from_(span > 0 ? knots_[span - 1].place : std::min(curve.lower_, knots_[0].place)),
        to_(span < knots_.size() ? knots_[span].place : std::max(curve.upper_, from_)),
        left_(knots_.rend() - static_cast<std::ptrdiff_t>(span)),
        right_(left_.base()) {}

  double from() const { return from_; }
  double to() const { return to_; }

  // Null if that side has no more.
  const Knot* left() const { return left_ != knots_.rend() ? &*left_ : nullptr; }
  const Knot* right() const { return right_ != knots_.end() ? &*right_ : nullptr; }

  const Knot& take(bool leftward) {
    return leftward ? advance(left_, knots_.rend()) : advance(right_, knots_.end());
  }

 private:
  template <class Iterator>
  const Knot& advance(Iterator& next, const Iterator& end) const {
    const Knot& taken = *next++;
    const auto is_crowded = [&](const Knot& knot) {
      return std::abs(knot.place - taken.place) < kLeastSpacing * (to_ - from_);
    };
    next = next != end && is_crowded(*next) ? std::partition_point(next, end, is_crowded) : next;
    return taken;
  }

  const std::vector<Knot>& knots_;
  double from_;
  double to_;
  std::vector<Knot>::const_reverse_iterator left_;
  std::vector<Knot>::const_iterator right_;
};

void Curve::add(std::vector<Knot> knots, const Workers& workers) {
  std::stable_sort(knots.begin(), knots.end(),
                   [](const Knot& a, const Knot& b) { return a.place < b.place; });
  std::vector<Knot> merged;
  std::vector<Span> spans;
  std::vector<double> arrivals;
  std::size_t old = 0;
  const auto keep_until = [&](double place) {
    for (; old < knots_.size() && knots_[old].place <= place; ++old) {
      merged.push_back(knots_[old]);
      spans.push_back(spans_[old]);
    }
  };
  for (const Knot& knot : knots) {
    keep_until(knot.place);
    if (merged.empty() || merged.back().place < knot.place) {
      arrivals.push_back(knot.place);
      merged.push_back(knot);
      spans.emplace_back();
    }
  }
  keep_until(HUGE_VAL);
  spans.push_back(spans_.back());

  knots_ = std::move(merged);
  spans_ = std::move(spans);

  std::vector<std::size_t> stale;
  for (std::size_t span = 0; span < spans_.size(); ++span) {
    const auto first =
        std::lower_bound(arrivals.begin(), arrivals.end(), spans_[span].watched_from);
    if (spans_[span].knots == 0 || (first != arrivals.end() && *first <= spans_[span].watched_to)) {
      stale.push_back(span);
    }
  }
  constexpr double kMicroseconds = 10;
  workers.for_each(stale.size(), kMicroseconds,
                   [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                     for (std::size_t i = begin; i < end; ++i) {
                       spans_[stale[i]] = fit(stale[i]);
                     }
                   });
}

// Grows the stencil of one kind of interpolant, and keeps the order that is most certain.
Curve::Candidate Curve::grow(std::size_t span, bool rational, Span& watched) const {
  const bool inner = span > 0 && span < knots_.size();
  const std::size_t fewest = inner ? 2 : 1;
  Stencil stencil(*this, span);
  const double from = stencil.from();
  const double to = stencil.to();
  Span own{0, 0, 0, rational};
  Trace trace{Interpolant(rational)};
  Trace simplest = trace;
  // Far knots change little even where the curve is wrong. So the judges are the same curve with
  // one or the other of the two nearest knots held out.
  std::array<Trace, 2> judges = {trace, trace};
  Candidate best;
  double last_spread = HUGE_VAL;
  while (own.knots < kMostKnots && (stencil.left() != nullptr || stencil.right() != nullptr)) {
    bool goes_left = stencil.left() != nullptr && (!inner || own.knots != 1);
    if (goes_left && stencil.right() != nullptr && own.knots >= fewest) {
      const bool nearer = from - stencil.left()->place < stencil.right()->place - to;
      goes_left = trace.distance(trace.with(*stencil.left(), from, to)) <
                  trace.distance(trace.with(*stencil.right(), from, to)) *
                      (nearer ? kNearerBias : 1 / kNearerBias);
    }
    const Knot& knot = stencil.take(goes_left);
    trace = trace.with(knot, from, to);
    double spread = 0;
    for (std::size_t i = 0; i < judges.size(); ++i) {
      judges[i] = own.knots == i ? judges[i] : judges[i].with(knot, from, to);
      spread = std::max(spread, trace.distance(judges[i]));
    }
    own.leftward |= goes_left ? 1U << own.knots : 0U;
    if (++own.knots <= fewest) {
      simplest = trace;
      continue;
    }
    // One order may agree with its judges by luck.
    const double error = kOwnErrorShare * std::max(spread, kFastestConvergence * last_spread);
    if (error < best.error && !trace.has_pole) {
      best = {own, error, trace.distance(simplest)};
    }
    last_spread = spread;
  }
  watched.watched_from =
      std::min(watched.watched_from, stencil.left() != nullptr ? stencil.left()->place : -HUGE_VAL);
  watched.watched_to =
      std::max(watched.watched_to, stencil.right() != nullptr ? stencil.right()->place : HUGE_VAL);
  return best;
}

Curve::Span Curve::fit(std::size_t span) const {
  Span watched{0, 0, 0, false, HUGE_VAL, -HUGE_VAL};
  const Candidate polynomial = grow(span, false, watched);
  const Candidate rational = grow(span, true, watched);
  const Candidate& best = rational.error < polynomial.error ? rational : polynomial;
  const double step = hidden_step(span);
  const bool inner = span > 0 && span < knots_.size();
  const Span plain{0, static_cast<std::uint16_t>(span > 0 ? 1 : 0),
                   static_cast<std::uint8_t>(inner ? 2 : 1)};
  const bool level = inner && knots_[span].value == knots_[span - 1].value;
  const bool bends =
      std::max(best.error, step) < (level ? kPlateauCertainty : kLeastCertainty) * best.bend;
  Span chosen = bends ? best.span : plain;
  const double error = bends ? best.error : std::max(best.error, best.bend);
  chosen.error = static_cast<float>(std::min(std::max(error, step), 1.0));

  chosen.watched_from = watched.watched_from;
  chosen.watched_to = watched.watched_to;
  return chosen;
}

// The error of a straight line across the part of a span's rise that its neighbours do not explain.
double Curve::hidden_step(std::size_t span) const {
  const auto is_inner = [&](std::size_t other) { return other > 0 && other < knots_.size(); };
  const auto width = [&](std::size_t other) {
    return knots_[other].place - knots_[other - 1].place;
  };
  const auto rise = [&](std::size_t other) {
    return std::abs(knots_[other].value - knots_[other - 1].value);
  };
  if (!is_inner(span)) {
    return 0;
  }
  double slope = 0;
  for (const std::size_t other : {span - 1, span + 1}) {
    slope = is_inner(other) ? std::max(slope, rise(other) / width(other)) : slope;
  }
  return std::max(rise(span) - kStepSlope * slope * width(span), 0.0) / 2;
}

// The last knot belongs to the span before it, since the one after may have no width.
std::size_t Curve::span_at(double place) const {
  if (place == knots_.back().place && knots_.size() > 1) {
    return knots_.size() - 1;
  }
  const auto before = [](double x, const Knot& knot) { return x < knot.place; };
  return static_cast<std::size_t>(std::upper_bound(knots_.begin(), knots_.end(), place, before) -
                                  knots_.begin());
}

Curve::Interpolant Curve::interpolant(std::size_t span) const {
  const Span& own = spans_[span];
  Interpolant result(own.rational);
  for (Stencil stencil(*this, span); result.size() < own.knots;) {
    result.add(stencil.take(((own.leftward >> result.size()) & 1U) != 0));
  }
  return result;
}

// Stencils avoid trouble, and so miss a peak or a cusp within their own span. Then both neighbours,
// continued into it, tell another story.
double Curve::disagreement(std::size_t span) const {
  const Stencil stencil(*this, span);
  const auto trace = [&](std::size_t of) {
    return Trace::of(interpolant(of), stencil.from(), stencil.to());
  };
  const Trace own = trace(span);
  return std::min(span > 0 ? own.distance(trace(span - 1)) : HUGE_VAL,
                  span < knots_.size() ? own.distance(trace(span + 1)) : HUGE_VAL);
}

double Curve::nearest_inside(double place) const {
  return std::clamp(place, std::min(lower_, knots_[0].place),
                    std::max(upper_, knots_.back().place));
}

double Curve::value(double place, double* slope) const {
  const double inside = nearest_inside(place);
  const std::size_t span = span_at(inside);
  const Interpolant::Result result = interpolant(span).at(inside);
  const double tangent = std::isfinite(result.slope) ? result.slope : 0;
  if (slope != nullptr) {
    *slope = tangent;
  }
  return std::isfinite(result.value) ? result.value + tangent * (place - inside)
                                     : knots_[std::max<std::size_t>(span, 1) - 1].value;
}

double Curve::error(double place) const {
  if (const double edge = nearest_inside(place); edge != place) {
    // The tangent should miss about as much outwards as it does inwards.
    const double mirrored = nearest_inside(2 * edge - place);
    double slope = 0;
    const double at_edge = value(edge, &slope);
    const double bend = value(mirrored, nullptr) - at_edge - slope * (mirrored - edge);
    return error(edge) + error(mirrored) + std::abs(bend);
  }
  const std::size_t span = span_at(place);
  double shape = 0;
  if (span > 0 && span < knots_.size()) {
    const double share =
        (place - knots_[span - 1].place) / (knots_[span].place - knots_[span - 1].place);
    shape = 4 * share * (1 - share);
  } else {
    const double room = span == 0 ? knots_[0].place - lower_ : upper_ - knots_.back().place;
    shape = room > clearance(place) ? clearance(place) / room : 1;
  }
  const double rounding = std::numeric_limits<double>::epsilon() *
                          std::abs(knots_[std::max<std::size_t>(span, 1) - 1].value);
  const Span& own = spans_[span];
  const double sign = std::max<double>(own.error, kDisagreementShare * disagreement(span));
  const double discount = std::min(kUndiscountedKnots / own.knots, 1.0);
  const double size = kErrorPerSign * sign * discount * discount;
  return shape * std::min(size, kLargestError) + rounding;
}

double Curve::clearance(double place) const {
  const std::size_t span = span_at(place);
  return std::min(span > 0 ? place - knots_[span - 1].place : HUGE_VAL,
                  span < knots_.size() ? knots_[span].place - place : HUGE_VAL);
}

}  // namespace annr::detail::local
