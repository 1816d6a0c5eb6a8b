#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

// The little of SQLite's C interface that storage needs, with exceptions and destructors.
namespace annr::storage {

class SqliteError : public std::runtime_error {
 public:
  SqliteError(int code, const std::string& message) : std::runtime_error(message), code_(code) {}

  bool may_blame_a_reader() const;
  bool needs_to_write() const;
  bool blames_system() const;  // As opposed to the file's contents.

 private:
  int code_;
};

class Statement {
 public:
  // Parameters count from 1, and what they view must last until step() has run.
  Statement& bind(int parameter, std::int64_t number);
  Statement& bind_text(int parameter, std::optional<std::string_view> text);
  Statement& bind_blob(int parameter, std::optional<std::string_view> bytes);

  // Moves to the next row. After the last, returns false and is ready to run again.
  bool step();

  // Moves to the first row, which must exist.
  Statement& first();

  std::int64_t integer(int column) const;
  std::optional<std::string_view> bytes(int column) const;  // Of a text or a blob; empty if NULL.
  std::string text(int column) const { return std::string(bytes(column).value_or("")); }

 private:
  friend class Connection;
  explicit Statement(sqlite3_stmt* handle);
  void check(int code) const;

  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
};

// Closing it undoes a transaction that was not committed.
class Connection {
 public:
  // `options` are those of an SQLite URI. It waits for others' locks for `wait_seconds`.
  Connection(const std::filesystem::path& path, const std::string& options, int wait_seconds = 0);

  void execute(const std::string& sql) const;
  Statement prepare(const std::string& sql) const;
  std::int64_t integer(const std::string& sql) const { return prepare(sql).first().integer(0); }
  void copy_to(const Connection& target) const;

 private:
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

// The path in UTF-8, for SQLite and for messages.
std::string text_of(const std::filesystem::path& path);

}  // namespace annr::storage
