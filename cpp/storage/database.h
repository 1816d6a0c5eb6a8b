#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "json.h"
#include "learner/evaluations.h"
#include "sqlite.h"

// The tables of a model file. python/annr/_storage/database.py is its twin.
namespace annr::storage {

constexpr std::int64_t kApplicationId = 0x414E4E52;  // "ANNR"
constexpr int kFormatVersion = 3;

using Metadata = std::map<std::string, std::string>;

struct Contents {
  int version = 0;
  Json domain;
  Json settings;
  Json outputs;
  detail::History history;
};

// Throws SqliteError or std::invalid_argument for damage.
Contents read_tables(const Connection& connection);

// In one commit, puts the evaluations after the first `after`, or in place of all, and sets
// metadata.
void write(const Connection& connection, const detail::History& history, const Metadata& metadata,
           std::optional<std::size_t> after);

}  // namespace annr::storage
