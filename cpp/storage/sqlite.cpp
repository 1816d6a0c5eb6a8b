#include "sqlite.h"

#include <sqlite3.h>

#include <chrono>

namespace annr::storage {
namespace {

void check(sqlite3* database, int code) {
  if (code != SQLITE_OK) {
    throw SqliteError(code, database != nullptr ? sqlite3_errmsg(database) : sqlite3_errstr(code));
  }
}

std::string uri_of(const std::filesystem::path& path, const std::string& options) {
  const std::string text = text_of(path);
  std::string uri = !text.empty() && text.front() == '/' ? "file://" : "file:///";
  for (const char letter : text) {
    uri += letter == '%'   ? "%25"
           : letter == '?' ? "%3f"
           : letter == '#' ? "%23"
                           : std::string{letter};
  }
  return uri + "?" + options;
}

}  // namespace

std::string text_of(const std::filesystem::path& path) {
  const auto text = path.generic_u8string();  // Of char8_t from C++20 on.
  return {text.begin(), text.end()};
}

// A program that still has a replaced file open takes our journal for its own, and deletes it.
bool SqliteError::may_blame_a_reader() const {
  return code_ == SQLITE_BUSY || code_ == SQLITE_IOERR;
}

bool SqliteError::needs_to_write() const { return code_ == SQLITE_READONLY; }

bool SqliteError::blames_system() const {
  return may_blame_a_reader() || code_ == SQLITE_FULL || code_ == SQLITE_CANTOPEN ||
         code_ == SQLITE_READONLY || code_ == SQLITE_PERM || code_ == SQLITE_NOMEM;
}

Statement::Statement(sqlite3_stmt* handle) : handle_(handle, sqlite3_finalize) {}

void Statement::check(int code) const { storage::check(sqlite3_db_handle(handle_.get()), code); }

Statement& Statement::bind(int parameter, std::int64_t number) {
  check(sqlite3_bind_int64(handle_.get(), parameter, number));
  return *this;
}

Statement& Statement::bind_text(int parameter, std::optional<std::string_view> text) {
  check(text ? sqlite3_bind_text64(handle_.get(), parameter, text->data(), text->size(), nullptr,
                                   SQLITE_UTF8)
             : sqlite3_bind_null(handle_.get(), parameter));
  return *this;
}

Statement& Statement::bind_blob(int parameter, std::optional<std::string_view> bytes) {
  check(bytes ? sqlite3_bind_blob64(handle_.get(), parameter, bytes->data(), bytes->size(), nullptr)
              : sqlite3_bind_null(handle_.get(), parameter));
  return *this;
}

bool Statement::step() {
  const int code = sqlite3_step(handle_.get());
  if (code == SQLITE_ROW) {
    return true;
  }
  check(code == SQLITE_DONE ? sqlite3_reset(handle_.get()) : code);
  return false;
}

Statement& Statement::first() {
  if (!step()) {
    throw SqliteError(SQLITE_CORRUPT, "a row is missing");
  }
  return *this;
}

std::int64_t Statement::integer(int column) const {
  return sqlite3_column_int64(handle_.get(), column);
}

std::optional<std::string_view> Statement::bytes(int column) const {
  if (sqlite3_column_type(handle_.get(), column) == SQLITE_NULL) {
    return std::nullopt;
  }
  const void* data = sqlite3_column_blob(handle_.get(), column);
  return std::string_view(static_cast<const char*>(data),
                          static_cast<std::size_t>(sqlite3_column_bytes(handle_.get(), column)));
}

Connection::Connection(const std::filesystem::path& path, const std::string& options,
                       int wait_seconds)
    : handle_(nullptr, sqlite3_close_v2) {
  sqlite3* handle = nullptr;
  const int code =
      sqlite3_open_v2(uri_of(path, options).c_str(), &handle,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI, nullptr);
  handle_.reset(handle);
  check(handle, code);
  const std::chrono::milliseconds wait = std::chrono::seconds(wait_seconds);
  sqlite3_busy_timeout(handle_.get(), static_cast<int>(wait.count()));
}

void Connection::execute(const std::string& sql) const {
  check(handle_.get(), sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

Statement Connection::prepare(const std::string& sql) const {
  sqlite3_stmt* statement = nullptr;
  check(handle_.get(), sqlite3_prepare_v2(handle_.get(), sql.c_str(), -1, &statement, nullptr));
  return Statement(statement);
}

void Connection::copy_to(const Connection& target) const {
  sqlite3* to = target.handle_.get();
  sqlite3_backup* backup = sqlite3_backup_init(to, "main", handle_.get(), "main");
  if (backup != nullptr) {
    sqlite3_backup_step(backup, -1);
    sqlite3_backup_finish(backup);
  }
  check(to, sqlite3_errcode(to));
}

}  // namespace annr::storage
