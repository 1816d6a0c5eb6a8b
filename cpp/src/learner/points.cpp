#include "learner/points.h"

#include <cmath>
#include <limits>
#include <sstream>
#include <stdexcept>

#include "space/domain/axes.h"

namespace annr::detail {
namespace {

// A fixed value is still recognised with five digits, as an instrument may give it.
constexpr double kFixedTolerance = 5e-5;

// Of an axis's length. A solver may overshoot its table by less; a wrong unit seldom does.
constexpr double kFarShare = 0.25;

bool is_fixed_value(const Axis& axis, double x) {
  const bool whole = axis.lower == std::floor(axis.lower) && x == std::floor(x);
  return std::abs(x - axis.lower) <= (whole ? 0 : kFixedTolerance * std::abs(axis.lower));
}

std::string fault_on(const Axis& axis, std::size_t index) {
  std::ostringstream fault;
  fault.precision(std::numeric_limits<double>::digits10);
  fault << "axis " << index;
  if (!is_free(axis)) {
    fault << " is fixed at " << axis.lower;
  } else {
    fault << (axis.kind == Axis::Kind::Integer ? " takes the integers from " : " runs from ")
          << axis.lower << " to " << axis.upper;
  }
  return fault.str();
}

}  // namespace

void reject(const Domain& domain, const double* points, std::size_t row, const std::string& fault) {
  std::ostringstream message;
  message.precision(std::numeric_limits<double>::max_digits10);
  message << "point " << row << ", (";
  for (std::size_t axis = 0; axis < domain.dimension(); ++axis) {
    message << (axis > 0 ? ", " : "") << points[row * domain.dimension() + axis];
  }
  message << "), " << fault;
  throw std::invalid_argument(message.str());
}

void check_finite(const Domain& domain, const double* points, std::size_t count) {
  const std::size_t dimension = domain.dimension();
  for (std::size_t i = 0; i < count * dimension; ++i) {
    if (!std::isfinite(points[i])) {
      reject(domain, points, i / dimension,
             "has a NaN or infinite coordinate on axis " + std::to_string(i % dimension));
    }
  }
}

void check_predictable(const Domain& domain, const double* points, std::size_t count) {
  check_finite(domain, points, count);
  const std::size_t dimension = domain.dimension();
  for (std::size_t index = 0; index < dimension; ++index) {
    const Axis& axis = domain.axes()[index];
    for (std::size_t row = 0; axis.kind == Axis::Kind::Log && row < count; ++row) {
      if (points[row * dimension + index] <= 0) {
        reject(domain, points, row,
               "is not positive on the logarithmic axis " + std::to_string(index));
      }
    }
    for (std::size_t row = 0; !is_free(axis) && row < count; ++row) {
      if (!is_fixed_value(axis, points[row * dimension + index])) {
        reject(domain, points, row, "cannot be predicted: " + fault_on(axis, index));
      }
    }
  }
}

bool is_far_outside(const Axis& axis, double x) {
  if ((x >= axis.lower && x <= axis.upper) || !is_free(axis) || axis.kind == Axis::Kind::Periodic) {
    return false;
  }
  const auto scaled = [&](double at) { return axis.kind == Axis::Kind::Log ? std::log(at) : at; };
  const double margin = kFarShare * (scaled(axis.upper) - scaled(axis.lower));
  return scaled(x) < scaled(axis.lower) - margin || scaled(x) > scaled(axis.upper) + margin;
}

void normalize(const Domain& domain, double* point) {
  for (const Axis& axis : domain.axes()) {
    *point = !is_free(axis) && is_fixed_value(axis, *point) ? axis.lower : wrapped(axis, *point);
    ++point;
  }
}

std::vector<double> normalized(const Domain& domain, const double* points, std::size_t count) {
  std::vector<double> copy(points, points + count * domain.dimension());
  for (std::size_t row = 0; row < count; ++row) {
    normalize(domain, &copy[row * domain.dimension()]);
  }
  return copy;
}

void reject_outside(const Domain& domain, const double* points, std::size_t row) {
  const std::string outside = "is outside the domain";
  for (std::size_t axis = 0; axis < domain.dimension(); ++axis) {
    if (!admits(domain.axes()[axis], points[row * domain.dimension() + axis])) {
      reject(domain, points, row, outside + ": " + fault_on(domain.axes()[axis], axis));
    }
  }
  reject(domain, points, row, domain.has_where() ? outside + ", which where restricts" : outside);
}

std::vector<double> to_working(const Frame& frame, const std::vector<double>& points) {
  const std::size_t dimension = frame.domain().dimension();
  std::vector<double> working(points.size() / dimension * frame.dimension());
  for (std::size_t row = 0; row < points.size() / dimension; ++row) {
    frame.to_working(&points[row * dimension], &working[row * frame.dimension()]);
  }
  return working;
}

}  // namespace annr::detail
