#pragma once

// The parts of the C file, in its order. In each, $name stands for the function's name.

#include <string>
#include <vector>

#include "export/interfaces.h"
#include "export/tables.h"
#include "export/tree.h"

namespace annr::detail::table {

// The data of these trees, and $name_tree(k, u, gradient), which evaluates the k-th.
std::string tree_code(const std::vector<const Node*>& roots);

// $name_locate(x, place), which maps a point to the nearest one inside in the table's
// coordinates, and $name_to_user(x, place, gradient, dy), which maps a gradient back.
std::string domain_code(const Tables& tables);

// All of it but the opening comment, with the name filled in.
std::string c_code(const Tables& tables, const Description& description);

}  // namespace annr::detail::table
