#include "database.h"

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

void unpack(std::string_view bytes, std::size_t count, std::vector<double>& numbers) {
  if (count == 0 || bytes.size() != count * sizeof(double)) {
    throw std::invalid_argument("a point or a value has the wrong length");
  }
  for (std::size_t start = 0; start < bytes.size(); start += sizeof(double)) {
    std::uint64_t bits = 0;
    for (std::size_t byte = 0; byte < sizeof(bits); ++byte) {
      bits |= std::uint64_t{static_cast<unsigned char>(bytes[start + byte])} << (CHAR_BIT * byte);
    }
    std::memcpy(&numbers.emplace_back(), &bits, sizeof(bits));
  }
}

std::uint32_t row_checksum(std::size_t id, std::string_view point, Bytes value, Bytes reason) {
  const std::uint32_t sum = crc32(point, static_cast<std::uint32_t>(id));
  return crc32(reason.value_or(""), crc32(value.value_or(""), sum));
}

Evaluations read_rows(const Connection& connection, std::size_t dimension, bool checked) {
  Evaluations rows;
  Statement select =
      connection.prepare(std::string("SELECT id, point, value, error, ") +
                         (checked ? "checksum" : "0") + " FROM evaluations ORDER BY 1");
  for (std::size_t id = 1; select.step(); ++id) {
    const std::string_view point = select.bytes(1).value_or("");
    const Bytes value = select.bytes(2);
    const Bytes reason = select.bytes(3);
    if (checked && select.integer(4) != row_checksum(id, point, value, reason)) {
      throw std::invalid_argument("row " + std::to_string(id) +
                                  " of the evaluations is missing or fails its checksum");
    }
    unpack(point, dimension, value ? rows.points : rows.failed);
    if (value) {
      rows.outputs = rows.outputs > 0 ? rows.outputs : value->size() / sizeof(double);
      unpack(*value, rows.outputs, rows.values);
    } else {
      rows.reasons.emplace_back(reason.value_or("unknown"));
    }
  }
  return rows;
}

void write_metadata(const Connection& connection, Metadata metadata, std::uint64_t rows) {
  Json::Members sums;
  for (const auto& [key, text] : metadata) {
    sums.emplace_back(key, Json::of(std::uint64_t{crc32(text)}));
  }
  metadata["checksums"] =
      Json::object({{"rows", Json::of(rows)}, {"metadata", Json::object(sums)}}).text();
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
  const bool checked = contents.version > 1;
  Json seal;
  if (checked) {
    seal = Json::parse(metadata["checksums"]);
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
  contents.evaluations = read_rows(connection, contents.domain["names"].items().size(), checked);
  if (checked && contents.evaluations.size() != seal["rows"].whole()) {
    throw std::invalid_argument("it has " + std::to_string(contents.evaluations.size()) +
                                " evaluations, not " + seal["rows"].text());
  }
  return contents;
}

void write(const Connection& connection, const Evaluations& rows, const Metadata& metadata,
           std::optional<std::size_t> after) {
  connection.execute("BEGIN IMMEDIATE");
  if (!after) {
    connection.execute(
        "PRAGMA application_id = " + std::to_string(kApplicationId) +
        "; PRAGMA user_version = " + std::to_string(kFormatVersion) +
        "; CREATE TABLE IF NOT EXISTS metadata (key TEXT PRIMARY KEY, value TEXT NOT NULL)"
        "; DROP TABLE IF EXISTS evaluations"
        "; CREATE TABLE evaluations (id INTEGER PRIMARY KEY, point BLOB NOT NULL, value BLOB, "
        "error TEXT, checksum INTEGER NOT NULL)");
  }
  std::size_t id = after.value_or(0);
  write_metadata(connection, metadata, id + rows.size());
  Statement insert = connection.prepare(
      "INSERT INTO evaluations (checksum, id, point, value, error) VALUES (?, ?, ?, ?, ?)");
  const auto add = [&](const std::string& point, Bytes value, Bytes reason) {
    ++id;
    insert.bind(1, row_checksum(id, point, value, reason)).bind(2, static_cast<std::int64_t>(id));
    insert.bind_blob(3, point).bind_blob(4, value).bind_text(5, reason).step();
  };
  const std::size_t dimension =
      rows.size() == 0 ? 0 : (rows.points.size() + rows.failed.size()) / rows.size();
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    add(pack(&rows.points[row * dimension], dimension),
        pack(&rows.values[row * rows.outputs], rows.outputs), std::nullopt);
  }
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    add(pack(&rows.failed[row * dimension], dimension), std::nullopt, rows.reasons[row]);
  }
  connection.execute("COMMIT");
}

}  // namespace annr::storage
