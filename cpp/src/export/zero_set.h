#pragma once

#include <cstddef>
#include <vector>

#include "export/box.h"
#include "export/polynomial.h"

namespace annr::detail::table {

// The geometry of a polynomial's zeros, with lengths measured in these widths of a box.
class ZeroSet {
 public:
  ZeroSet(const Polynomial& polynomial, const std::vector<double>& widths)
      : polynomial_(polynomial), widths_(widths) {}

  // The signed distance, to first order. `normal` gets the step of length 1 that raises it most.
  double distance(const double* u, double* normal) const;

  // Moves onto the zeros by Newton's method, staying in the box if one is given. Returns whether
  // it got there.
  bool project(double* u, double* normal, const Box* box) const;

 private:
  const Polynomial& polynomial_;
  const std::vector<double>& widths_;
};

}  // namespace annr::detail::table
