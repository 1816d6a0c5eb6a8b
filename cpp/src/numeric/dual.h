#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace annr::detail {

// A number with its gradient. Predictions are written once, for double and for this.
struct Dual {
  Dual(double constant = 0) : value(constant) {}  // NOLINT(google-explicit-constructor)

  // a x + b y, as far as the gradient goes.
  Dual(double result, double a, const Dual& x, double b, const Dual& y) : value(result) {
    gradient.resize(x.gradient.empty() ? y.gradient.size() : x.gradient.size());
    for (std::size_t axis = 0; axis < gradient.size(); ++axis) {
      gradient[axis] = a * x.slope(axis) + b * y.slope(axis);
    }
  }

  double slope(std::size_t axis) const { return gradient.empty() ? 0 : gradient[axis]; }

  double value;
  std::vector<double> gradient;  // Empty for a constant.
};

inline Dual operator+(const Dual& x, const Dual& y) { return {x.value + y.value, 1, x, 1, y}; }
inline Dual operator-(const Dual& x, const Dual& y) { return {x.value - y.value, 1, x, -1, y}; }
inline Dual operator*(const Dual& x, const Dual& y) {
  return {x.value * y.value, y.value, x, x.value, y};
}
inline Dual operator/(const Dual& x, const Dual& y) {
  const double ratio = x.value / y.value;
  return {ratio, 1 / y.value, x, -ratio / y.value, y};
}

inline double square_root(double number) { return std::sqrt(number); }
inline Dual square_root(const Dual& x) {
  const double root = std::sqrt(x.value);
  return {root, 0.5 / root, x, 0, x};
}

inline double plain(double number) { return number; }
inline double plain(const Dual& number) { return number.value; }

// Where a function that gives a plain number should write its gradient: nowhere for a double.
inline double* gradient_of(double& /*number*/, std::size_t /*dimension*/) { return nullptr; }
inline double* gradient_of(Dual& number, std::size_t dimension) {
  number.gradient.assign(dimension, 0);
  return number.gradient.data();
}

// The number that `function(gradient)` returns, with that gradient if Number has one.
template <class Number, class Function>
Number differentiated(std::size_t dimension, Function function) {
  Number slopes = 0;
  const double value = function(gradient_of(slopes, dimension));
  return slopes + value;
}

template <class Number>
Number squared_distance(const double* point, const double* to, std::size_t dimension) {
  return differentiated<Number>(dimension, [&](double* gradient) {
    double sum = 0;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const double gap = point[axis] - to[axis];
      sum += gap * gap;
      if (gradient != nullptr) {
        gradient[axis] = 2 * gap;
      }
    }
    return sum;
  });
}

// Also turns a NaN into `lowest`.
template <class Number>
Number bounded(const Number& number, double lowest, double highest) {
  return plain(number) > highest ? Number(highest) : plain(number) > lowest ? number : lowest;
}

// From 0 to 1 as `number` goes from `from` to `to`, with no kink.
template <class Number>
Number ramp(const Number& number, double from, double to) {
  const Number t = bounded<Number>((number - from) / (to - from), 0, 1);
  return t * t * (3.0 - 2.0 * t);
}

}  // namespace annr::detail
