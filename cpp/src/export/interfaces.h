#pragma once

// What callers and readers see of a table: its description, its header and its Fortran module.

#include <cstddef>
#include <string>
#include <vector>

#include "export/tables.h"

namespace annr::detail::table {

struct Description {
  std::string name;
  std::vector<std::string> axes;  // One for each, as are the next three.
  std::vector<std::string> outputs;
  std::vector<double> error;
  std::vector<double> departure;
  std::vector<std::string> labels;  // May be empty.
  std::size_t points;
  bool smoothed;  // The table follows the smooth predictor, though the model has another.
};

// The comment that opens the C file and its header.
std::string c_comment(const Tables& tables, const Description& description);

// These two have $name for the name.
std::string c_declarations(const Description& description);
std::string label_declaration(const std::vector<std::string>& labels);

std::string c_header(const Tables& tables, const Description& description);
std::string fortran_module(const Tables& tables, const Description& description);

}  // namespace annr::detail::table
