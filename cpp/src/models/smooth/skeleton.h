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
  // Learns from the first milestone() samples, and from any other that those do not explain.
  Skeleton(const Samples& samples, const Workers& workers);

  // Whether the constructor would give this again for samples that have only grown since.
  bool still_suits(const Samples& samples) const;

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

  void decompose(const Samples& samples, const std::vector<std::size_t>& rows,
                 const Workers& workers);
  std::vector<std::size_t> unexplained(const Samples& samples, std::size_t first) const;

  std::size_t milestone_ = 0;
  std::size_t rows_seen_ = 0;
  bool has_late_rows_ = false;
  std::vector<std::size_t> columns_;
  Matrix mixture_;  // A row for each output, in units of spreads_; empty if all are columns.
  Vector means_;
  Vector spreads_;
  Vector column_means_;
  Vector column_spreads_;
  Vector tolerances_;  // In units of spreads_, as is the next.
  Vector remainders_;  // What the mixture misses of each output.
};

}  // namespace annr::detail
