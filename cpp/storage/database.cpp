#include "database.h"

#include <algorithm>
#include <climits>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "checksum.h"

namespace annr::storage {
namespace {

using detail::Evaluations;
using Bytes = std::optional<std::string_view>;

constexpr const char* kTold = "evaluations";
constexpr const char* kForgotten = "forgotten_evaluations";

// Little-endian, whatever the machine is.
std::string pack(const double* numbers, std::size_t count) {
  std::string bytes;
  for (std::size_t at = 0; at < count; ++at) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, numbers + at, sizeof(bits));
    for (std::size_t byte = 0; byte < sizeof(bits); ++byte) {
      bytes += static_cast<char>(bits >> (CHAR_BIT * byte));
    }
  }
  return bytes;
}

std::vector<double> unpack(std::string_view bytes, std::size_t count) {
  if (count == 0 || bytes.size() != count * sizeof(double)) {
    throw std::invalid_argument("a point or a value has the wrong length");
  }
  std::vector<double> numbers;
  numbers.reserve(count);
  for (std::size_t start = 0; start < bytes.size(); start += sizeof(double)) {
    std::uint64_t bits = 0;
    for (std::size_t byte = 0; byte < sizeof(bits); ++byte) {
      bits |= std::uint64_t{static_cast<unsigned char>(bytes[start + byte])} << (CHAR_BIT * byte);
    }
    std::memcpy(&numbers.emplace_back(), &bits, sizeof(bits));
  }
  return numbers;
}

struct Record {
  std::string_view point;
  Bytes value;
  Bytes reason;
  Bytes noise;

  std::uint32_t checksum(std::size_t id) const {
    auto sum = static_cast<std::uint32_t>(id);
    for (const Bytes& part : {Bytes(point), value, reason, noise}) {
      sum = crc32(part.value_or(""), sum);
    }
    return sum;
  }
};

// `count` is the number of rows that the table should have; version 1 does not say.
Evaluations read_rows(const Connection& connection, const std::string& table, int version,
                      std::size_t dimension, const Json& count) {
  Evaluations rows;
  Statement select = connection.prepare(
      std::string("SELECT point, value, error, ") + (version > 2 ? "noise, " : "NULL, ") +
      (version > 1 ? "checksum" : "0") + " FROM " + table + " ORDER BY id");
  for (std::size_t id = 1; select.step(); ++id) {
    const Record record{select.bytes(0).value_or(""), select.bytes(1), select.bytes(2),
                        select.bytes(3)};
    if (version > 1 && select.integer(4) != record.checksum(id)) {
      throw std::invalid_argument("row " + std::to_string(id) + " of the " + table +
                                  " is missing or fails its checksum");
    }
    const std::vector<double> point = unpack(record.point, dimension);
    if (!record.value) {
      rows.add_failure(point.data(), dimension, std::string(record.reason.value_or("unknown")));
      continue;
    }
    rows.outputs = rows.outputs > 0 ? rows.outputs : record.value->size() / sizeof(double);
    rows.add_value(point.data(), dimension, unpack(*record.value, rows.outputs).data(),
                   record.noise ? unpack(*record.noise, rows.outputs).data() : nullptr);
  }
  if (version > 1 && rows.size() != count.whole()) {
    throw std::invalid_argument("it has " + std::to_string(rows.size()) + " " + table + ", not " +
                                count.text());
  }
  return rows;
}

void write_rows(const Connection& connection, const std::string& table, const Evaluations& rows,
                std::size_t id) {
  Statement insert =
      connection.prepare("INSERT INTO " + table +
                         " (id, checksum, point, value, noise, error) VALUES (?, ?, ?, ?, ?, ?)");
  const auto add = [&](const Record& record) {
    ++id;
    int column = 0;
    insert.bind(++column, static_cast<std::int64_t>(id));
    insert.bind(++column, record.checksum(id));
    for (const Bytes& blob : {Bytes(record.point), record.value, record.noise}) {
      insert.bind_blob(++column, blob);
    }
    insert.bind_text(++column, record.reason).step();
  };
  const std::size_t dimension =
      rows.size() == 0 ? 0 : (rows.points.size() + rows.failed.size()) / rows.size();
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    const double* own = rows.deviations_of(row);
    const std::string noise = own != nullptr ? pack(own, rows.outputs) : "";
    add({pack(&rows.points[row * dimension], dimension),
         pack(&rows.values[row * rows.outputs], rows.outputs), std::nullopt,
         own != nullptr ? Bytes(noise) : std::nullopt});
  }
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    add({pack(&rows.failed[row * dimension], dimension), std::nullopt, rows.reasons[row],
         std::nullopt});
  }
}

void create_table(const Connection& connection, const std::string& table) {
  connection.execute("DROP TABLE IF EXISTS " + table + "; CREATE TABLE " + table +
                     " (id INTEGER PRIMARY KEY, point BLOB NOT NULL, value BLOB, error TEXT, "
                     "checksum INTEGER NOT NULL, noise BLOB)");
}

void write_metadata(const Connection& connection, Metadata metadata, std::uint64_t rows) {
  Json::Members sums;
  for (const auto& [key, text] : metadata) {
    sums.emplace_back(key, Json::of(std::uint64_t{crc32(text)}));
  }
  const auto forgotten = static_cast<std::uint64_t>(
      connection.integer("SELECT count(*) FROM " + std::string(kForgotten)));
  metadata["checksums"] = Json::object({{"rows", Json::of(rows)},
                                        {"forgotten", Json::of(forgotten)},
                                        {"metadata", Json::object(sums)}})
                              .text();
  Statement replace = connection.prepare("REPLACE INTO metadata (key, value) VALUES (?, ?)");
  for (const auto& [key, text] : metadata) {
    replace.bind_text(1, key).bind_text(2, text).step();
  }
}

}  // namespace

Contents read_tables(const Connection& connection) {
  Metadata metadata;
  for (Statement select = connection.prepare("SELECT key, value FROM metadata"); select.step();) {
    metadata[select.text(0)] = select.text(1);
  }
  Contents contents;
  contents.version = static_cast<int>(connection.integer("PRAGMA user_version"));
  Json seal = Json::object({});
  // The header has no checksum, so a fault in it must not make the file pass for an older one.
  if (contents.version > 1 || metadata.count("checksums") != 0) {
    seal = Json::parse(metadata["checksums"]);
    contents.version = std::max(contents.version, seal["forgotten"].is_null() ? 2 : 3);
    const Json sums = seal["metadata"];
    for (const std::string& key : sums.keys()) {
      if (sums[key].whole() != crc32(metadata[key])) {
        throw std::invalid_argument("the entry '" + key + "' fails its checksum");
      }
    }
    contents.outputs = Json::parse(metadata["outputs"]);
  }
  contents.domain = Json::parse(metadata["domain"]);
  contents.settings = Json::parse(metadata["settings"]);
  const std::size_t dimension = contents.domain["names"].items().size();
  contents.history.told = read_rows(connection, kTold, contents.version, dimension, seal["rows"]);
  if (contents.version > 2) {
    contents.history.forgotten =
        read_rows(connection, kForgotten, contents.version, dimension, seal["forgotten"]);
  }
  return contents;
}

void write(const Connection& connection, const detail::History& history, const Metadata& metadata,
           std::optional<std::size_t> after) {
  connection.execute("BEGIN IMMEDIATE");
  if (!after) {
    connection.execute(
        "PRAGMA application_id = " + std::to_string(kApplicationId) +
        "; PRAGMA user_version = " + std::to_string(kFormatVersion) +
        "; CREATE TABLE IF NOT EXISTS metadata (key TEXT PRIMARY KEY, value TEXT NOT NULL)");
    create_table(connection, kTold);
    create_table(connection, kForgotten);
    write_rows(connection, kForgotten, history.forgotten, 0);
  }
  write_metadata(connection, metadata, after.value_or(0) + history.told.size());
  write_rows(connection, kTold, history.told, after.value_or(0));
  connection.execute("COMMIT");
}

}  // namespace annr::storage
