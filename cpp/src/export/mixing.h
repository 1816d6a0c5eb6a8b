#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "export/effort.h"
#include "export/source.h"

namespace annr::detail::table {

// Many outputs, such as a spectrum, as combinations of a few of them. Relative ones take part by
// their logarithms.
struct Mixing {
  std::vector<std::size_t> chosen;
  std::vector<Tolerance> tolerances;  // What the chosen must meet, for all outputs to meet theirs.
  std::vector<double> weights;        // For each output: a constant, and one for each chosen.
  std::vector<bool> logarithmic;      // By output.

  double mixed(std::size_t output, const double* chosen_values) const;
};

// By Gram and Schmidt's process with pivoting. Empty unless that saves half of the work.
std::optional<Mixing> find_mixing(const Source& source, Effort& effort);

}  // namespace annr::detail::table
