#pragma once

#include <annr/domain.h>

#include <algorithm>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <vector>

#include "json.h"

// Between the library's types and a file's metadata; docs/file-format.md gives the JSON.
namespace annr::storage {

// `words` names the values of the enumeration in their order.
template <class Enum, class Words>
Json word(Enum choice, const Words& words) {
  return Json::of(words.at(static_cast<std::size_t>(choice)));
}

template <class Enum, class Words>
void read_word(const Json& json, const Words& words, Enum& choice) {
  if (json.is_null()) {
    return;
  }
  const auto found = std::find(words.begin(), words.end(), json.string());
  if (found == words.end()) {
    throw std::invalid_argument("unknown choice " + json.text());
  }
  choice = static_cast<Enum>(found - words.begin());
}

// A test of the program's own, whether of Domain::where or Domain::convex, is only noted.
Json describe(const Domain& domain, const std::vector<std::string>& names);

// The domain without its test.
Domain domain_from(const Json& description);

std::vector<std::string> default_axis_names(std::size_t dimension);

// One for each number of a value, of which there are `count`.
std::vector<std::string> output_names(const Json& outputs, std::size_t count);

// Those of a dict's key, or the one of that name. Throws std::invalid_argument if there is none.
std::vector<std::size_t> outputs_named(const std::string& name, const Json& outputs,
                                       std::size_t count);

}  // namespace annr::storage
