#pragma once

// All that depends on the kind of an axis. Each kind is an AxisKind.

#include <annr/domain.h>

#include <array>
#include <cstddef>
#include <vector>

namespace annr::detail {

// Throws std::invalid_argument unless the bounds suit the kind.
void check_axis(const Axis& axis);

// Two tables of one distribution count as the same, though their last digits differ.
ANNR_EXPORT bool is_same_axis(const Axis& first, const Axis& second);

// Whether the axis has more than one value.
inline bool is_free(const Axis& axis) { return axis.lower < axis.upper; }

std::vector<std::size_t> free_axes(const Domain& domain);

// Whether `x` is a value of the axis. On a periodic one, every finite number is.
bool admits(const Axis& axis, double x);

// On a periodic axis, the same place within [lower, upper). Otherwise `x`.
double wrapped(const Axis& axis, double x);

// The distance from the lower end on the scale on which points are spaced, its derivative, and the
// value of the axis that is nearest to such a distance.
double position(const Axis& axis, double x);
double position_slope(const Axis& axis, double x);
double value_at(const Axis& axis, double position);

// The position of the upper end.
double extent(const Axis& axis);

// The map under which uniform numbers in [0, 1] cover the axis evenly. Each integer takes an equal
// cell, whose middle to_unit() returns. log_jacobian() is the logarithm of dx/du, which on an
// integer axis turns a mean into a sum. On a distribution, it includes the density.
double from_unit(const Axis& axis, double unit);
double to_unit(const Axis& axis, double x);
double log_jacobian(const Axis& axis, double x);

// The length of the axis, or the number of its integers; 1 if it is fixed. A distribution's leaves
// out what a heavy tail adds.
double measure(const Axis& axis);

// The integral of 1 along the axis: its measure, but 1 on a distribution.
double volume(const Axis& axis);

// The input's distribution, which is even in position unless the axis is given another.

// The value below which a probability lies.
double quantile(const Axis& axis, double probability);

// Between a position and its normal score, which is finite.
double position_at_score(const Axis& axis, double score);
double score_at(const Axis& axis, double position);

// The logarithm of the density at a position, over that of an even one.
double log_density(const Axis& axis, double position);

// The probability that the axis leaves out below its lower end, and above its upper one.
std::array<double, 2> cut_tails(const Axis& axis);

}  // namespace annr::detail
