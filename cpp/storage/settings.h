#pragma once

#include <annr/options.h>

#include <cstddef>

#include "json.h"

// Between Options and a file's entry "settings"; docs/file-format.md gives the JSON.
namespace annr::storage {

// `count` is the number of outputs, or 0 if that is not known yet.
Json describe(const Options& options, std::size_t count);

// Without those that go by output.
Options options_from(const Json& settings);

// With them. `outputs` is the file's entry of that name, since they may go by name.
Options options_from(const Json& settings, const Json& outputs, std::size_t count);

bool names_outputs(const Json& settings);

// Whether the values of a point are repeats, not corrections.
bool has_noise(const Json& settings);

}  // namespace annr::storage
