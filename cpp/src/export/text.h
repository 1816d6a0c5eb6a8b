#pragma once

// The spelling of numbers and names in C and Fortran.

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace annr::detail::table {

// With so many significant digits, in every locale; 17 give back the same double.
std::string decimal(double number, int digits = 17);

// The same as a C double.
std::string literal(double number);

// In double quotes, with all but plain ASCII escaped: safe as a C string, in any comment, and
// in filled().
std::string c_string(std::string_view text);

// The same for a comment alone, where letters of any script can stay as they are.
std::string in_quotes(std::string_view text);

// The items with commas between them, in indented lines.
std::string listed(const std::vector<std::string>& items);

std::vector<std::string> literals(const std::vector<double>& numbers);

// As an array's initialiser.
std::string braced(const std::vector<double>& numbers);

// Replaces each $key by its value. Values are not searched again.
std::string filled(std::string_view text,
                   std::initializer_list<std::pair<std::string_view, std::string>> values);

// Throws std::invalid_argument unless a function can have this name in C, C++ and Fortran.
void check_function_name(const std::string& name);

}  // namespace annr::detail::table
