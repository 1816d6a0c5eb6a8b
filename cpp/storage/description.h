#pragma once

#include <annr/domain.h>
#include <annr/options.h>

#include <cstddef>
#include <string>
#include <vector>

#include "json.h"

// Between the library's types and a file's metadata; docs/file-format.md gives the JSON.
namespace annr::storage {

Json describe(const Options& options);
Options options_from(const Json& settings);

// A test of the program's own, whether of Domain::where or Domain::convex, is only noted.
Json describe(const Domain& domain, const std::vector<std::string>& names);

// The domain without its test.
Domain domain_from(const Json& description);

std::vector<std::string> default_axis_names(std::size_t dimension);

// One for each number of a value, of which there are `count`.
std::vector<std::string> output_names(const Json& outputs, std::size_t count);

}  // namespace annr::storage
