#include "json.h"

#include <limits>
#include <locale>
#include <sstream>
#include <stdexcept>

#include "sqlite.h"

namespace annr::storage {
namespace {

// The first column of a query whose parameters are `first` and, if it is not empty, `second`.
std::vector<std::string> query(const char* sql, const std::string& first,
                               const std::string& second = {}) {
  const Connection memory;
  Statement statement = memory.prepare(sql);
  statement.bind_text(1, first);
  if (!second.empty()) {
    statement.bind_text(2, second);
  }
  std::vector<std::string> rows;
  while (statement.step()) {
    rows.push_back(statement.text(0));
  }
  return rows;
}

// In the "C" locale, whatever the host program has set.
template <class Number>
bool read_number(const std::string& text, Number& number) {
  std::istringstream stream(text);
  stream.imbue(std::locale::classic());
  return stream >> number && stream.eof();
}

}  // namespace

Json Json::parse(const std::string& text) { return Json(query("SELECT json(?1)", text).at(0)); }

Json Json::of(bool flag) { return Json(flag ? "true" : "false"); }

Json Json::of(double number) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(std::numeric_limits<double>::max_digits10);
  stream << number;
  const std::string text = stream.str();
  return Json(text.find_first_of(".e") == std::string::npos ? text + ".0" : text);
}

Json Json::of(std::uint64_t number) { return Json(std::to_string(number)); }

Json Json::of(const std::string& string) {
  return Json(query("SELECT json_quote(?1)", string).at(0));
}

Json Json::object(const Members& members) {
  std::string text;
  for (const auto& [key, value] : members) {  // Our keys need no escaping.
    text += (text.empty() ? "\"" : ",\"") + key + "\":" + value.text_;
  }
  return Json("{" + text + "}");
}

void Json::expect(bool holds, const char* what) const {
  if (!holds) {
    throw std::invalid_argument("expected " + std::string(what) + ", but found " + text_);
  }
}

// Given two paths, json_extract leaves the values as JSON text: "[value,value]". The operator
// `->` does so for one, but only from SQLite 3.38 on.
Json Json::at(const std::string& path) const {
  const std::string twice = query("SELECT json_extract(?1, ?2, ?2)", text_, path).at(0);
  return Json(twice.substr(1, twice.size() / 2 - 1));
}

Json Json::operator[](const std::string& key) const {
  expect(text_.front() == '{', "an object");
  return at("$.\"" + key + "\"");
}

std::vector<std::string> Json::keys() const {
  expect(text_.front() == '{', "an object");
  return query("SELECT key FROM json_each(?1)", text_);
}

std::vector<Json> Json::items() const {
  expect(text_.front() == '[', "a list");
  std::vector<Json> items;
  for (const std::string& path : query("SELECT fullkey FROM json_each(?1)", text_)) {
    items.push_back(at(path));
  }
  return items;
}

bool Json::flag() const {
  expect(is_null() || text_ == "true" || text_ == "false", "true or false");
  return text_ == "true";
}

double Json::number() const {
  double number = 0;
  expect(read_number(text_, number), "a number");
  return number;
}

std::uint64_t Json::whole() const {
  std::uint64_t number = 0;
  expect(text_.front() != '-' && read_number(text_, number), "a whole number");
  return number;
}

std::string Json::string() const {
  expect(is_string(), "a string");
  return query("SELECT json_extract(?1, '$')", text_).at(0);
}

std::vector<double> Json::numbers() const {
  expect(text_.front() == '[', "a list");
  std::vector<double> numbers;
  std::istringstream list(text_.substr(1, text_.size() - 2));
  for (std::string item; std::getline(list, item, ',');) {
    numbers.push_back(Json(item.empty() ? "null" : item).number());
  }
  return numbers;
}

std::vector<std::string> Json::strings() const {
  std::vector<std::string> strings;
  for (const Json& item : items()) {
    strings.push_back(item.string());
  }
  return strings;
}

}  // namespace annr::storage
