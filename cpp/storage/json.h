#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace annr::storage {

// A JSON value, kept as text. SQLite takes it apart, but numbers are converted here, since SQLite
// does not promise to round them exactly. A value of the wrong type throws std::invalid_argument.
class Json {
 public:
  using Members = std::vector<std::pair<std::string, Json>>;

  Json() = default;  // null
  static Json parse(const std::string& text);
  static Json of(bool flag);
  static Json of(double number);
  static Json of(std::uint64_t number);
  static Json of(const std::string& string);
  static Json of(const char* string) { return of(std::string(string)); }
  static Json of(const Json& json) { return json; }
  static Json object(const Members& members);

  template <class Item>
  static Json of(const std::vector<Item>& items) {
    std::string text;
    for (const Item& item : items) {
      text += (text.empty() ? "" : ",") + of(item).text_;
    }
    return Json("[" + text + "]");
  }

  const std::string& text() const { return text_; }
  bool is_null() const { return text_ == "null"; }
  bool is_string() const { return text_.front() == '"'; }

  Json operator[](const std::string& key) const;  // Null if there is no such member.
  std::vector<std::string> keys() const;
  std::vector<Json> items() const;

  bool flag() const;  // Null counts as false.
  double number() const;
  std::uint64_t whole() const;
  std::string string() const;
  std::vector<double> numbers() const;
  std::vector<std::string> strings() const;

 private:
  explicit Json(std::string text) : text_(std::move(text)) {}
  Json at(const std::string& path) const;
  void expect(bool holds, const char* what) const;

  std::string text_ = "null";
};

}  // namespace annr::storage
