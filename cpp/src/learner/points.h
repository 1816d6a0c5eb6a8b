#pragma once

// Checks of the points that users pass in. Each throws std::invalid_argument, naming the point.

#include <annr/domain.h>

#include <cstddef>
#include <string>
#include <vector>

#include "space/domain/frame.h"

namespace annr::detail {

[[noreturn]] void reject(const Domain& domain, const double* points, std::size_t row,
                         const std::string& fault);

void check_finite(const Domain& domain, const double* points, std::size_t count);

// Predictions reach beyond the domain, but not to other values of a fixed axis, nor below zero on a
// logarithmic one.
void check_predictable(const Domain& domain, const double* points, std::size_t count);

// Gives each place one spelling: wraps periodic coordinates, and restores a fixed one's digits.
void normalize(const Domain& domain, double* point);
std::vector<double> normalized(const Domain& domain, const double* points, std::size_t count);

std::vector<double> to_working(const Frame& frame, const std::vector<double>& points);

[[noreturn]] void reject_outside(const Domain& domain, const double* points, std::size_t row);

// Whether a prediction there is more likely a slip than meant.
bool is_far_outside(const Axis& axis, double x);

}  // namespace annr::detail
