#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "numeric/matrix.h"

namespace annr::detail {

constexpr int kMaxDegree = 20;  // On one axis.

// A product of Legendre polynomials of a few axes.
struct Term {
  static constexpr std::size_t kMaxFactors = 4;

  struct Factor {
    std::uint8_t axis = 0;
    std::uint8_t degree = 0;
  };

  std::array<Factor, kMaxFactors> factors{};  // By axis; those from `size` on are empty.
  std::size_t size = 0;

  int degree(std::size_t axis) const;

  // With another degree on one axis. There must be room, if the axis is new.
  Term with(std::size_t axis, int degree) const;

  std::uint64_t key() const;
};

// Terms on a box, where they are orthonormal under the uniform measure.
class PolynomialBasis {
 public:
  PolynomialBasis(std::vector<double> lower, std::vector<double> upper, std::vector<Term> terms);

  const std::vector<Term>& terms() const { return terms_; }

  // A row for each point, and a column for each term.
  Matrix columns(const Table& points) const;

  // The weighted sum of the terms. It adds the gradient to `gradient`, unless that is null, and
  // does not allocate.
  double sum(const double* point, const Vector& weights, double* gradient) const;

  // The polynomials of one axis up to `degree`, and their derivatives unless `slopes` is null.
  void legendre(std::size_t axis, double x, int degree, double* values, double* slopes) const;

 private:
  using Powers = std::array<double, kMaxDegree + 1>;

  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<Term> terms_;
  std::vector<int> degrees_;  // The highest on each axis.
};

}  // namespace annr::detail
