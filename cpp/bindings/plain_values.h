#pragma once

#include <pybind11/pybind11.h>

#include <cstddef>
#include <vector>

namespace annr::bindings {

/// Reads the values of `rows` points if they are of a common type and a fitting shape. Everything
/// else, subclasses of arrays such as masked ones included, is left for Python to judge.
bool read_plain_values(pybind11::handle values, std::size_t rows, std::vector<double>& numbers);

/// Likewise for an array of one point or many. Returns their number, or 0 if it is not plain.
std::size_t read_plain_points(pybind11::handle points, std::size_t dimension,
                              std::vector<double>& numbers);

}  // namespace annr::bindings
