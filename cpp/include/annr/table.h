#pragma once

#include <annr/export.h>
#include <annr/learner.h>
#include <annr/options.h>

#include <cstddef>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace annr {

struct TableOptions {
  /// The mean departure from the model that is allowed, in the sense of Learner::estimate_error:
  /// one number, or one for each output. Empty, or NaN for an output: so little that it adds at
  /// most a quarter to the model's error.
  std::vector<double> tolerance{};

  /// Names for the header, as annr::names gives them. Any of these may be empty.
  std::vector<std::string> axes{};
  std::vector<std::string> outputs{};
  std::vector<std::string> labels{};
};

struct TableReport {
  std::vector<double> departure;  ///< Each output's, measured on fresh points.
  std::vector<double> error;      ///< The model's own estimate of its error.
  std::size_t size = 0;           ///< The bytes of the C file.
};

/// Thrown when no table of a sane size meets the tolerance.
class ANNR_EXPORT ToleranceNotMet : public std::invalid_argument {
 public:
  ToleranceNotMet(const std::string& message, std::vector<double> reachable)
      : std::invalid_argument(message), reachable(std::move(reachable)) {}

  std::vector<double> reachable;  ///< A tolerance for each output that can be met.
};

/// Writes the model as piecewise polynomials in C99 that need only libm. For "water.c" it also
/// writes the header water.h and the Fortran module water.f90, which declare
///
///     int water(const double *x, double *y);
///     int water_gradient(const double *x, double *y, double *dy);
///
/// Throws std::invalid_argument for a bad name or option, and std::filesystem::filesystem_error if
/// a file cannot be written. When it throws, it has written nothing.
ANNR_EXPORT TableReport export_table(const Learner& model, const std::filesystem::path& path,
                                     const TableOptions& options = {});

}  // namespace annr
