#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace annr::detail::table {

// A sum of monomials in t = (u - center) * scale. Each monomial but the first, which is 1, is an
// earlier one times one coordinate.
struct Polynomial {
  struct Term {
    std::uint16_t parent;
    std::uint8_t axis;
    double coefficient;
  };

  static Polynomial constant(std::size_t dimension, double value);

  // `gradient` may be null.
  double operator()(const double* u, double* gradient = nullptr) const;

  std::vector<double> center;
  std::vector<double> scale;
  std::vector<Term> terms;
};

}  // namespace annr::detail::table
