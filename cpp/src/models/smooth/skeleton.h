#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"
#include "numeric/matrix.h"
#include "numeric/workers.h"

namespace annr::detail {

// The outputs that get a surface each, and how the others follow from them: an interpolative
// decomposition. A spectrum with thousands of outputs needs only as many surfaces as its rank.
class Skeleton {
 public:
  // Learns from the first `count` samples.
  Skeleton(const Samples& samples, std::size_t count, const Workers& workers);

  // The number of samples to learn from, when there are `size`.
  static std::size_t milestone(const Samples& samples);

  const std::vector<std::size_t>& columns() const { return columns_; }

  // The skeleton of some of the outputs, with the columns that those need.
  Skeleton select(const std::vector<std::size_t>& outputs) const;

  // From the values of the columns to those of all outputs.
  void expand(const double* values, double* outputs) const;

  // The same for a change in the values, such as a derivative. Outputs are `stride` apart.
  void expand_change(const double* changes, double* outputs, std::size_t stride) const;

  // The same for the sizes of independent errors.
  void expand_error(const double* errors, double* outputs) const;

 private:
  Skeleton() = default;

  std::vector<std::size_t> columns_;
  Matrix mixture_;  // A row for each output, in units of spreads_; empty if all are columns.
  Vector means_;
  Vector spreads_;
  Vector column_means_;
  Vector column_spreads_;
  Vector remainders_;  // What the mixture misses of each output.
};

}  // namespace annr::detail
