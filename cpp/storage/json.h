#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace annr::storage {

// An immutable JSON value. nlohmann/json reads and writes it, in json.cpp alone since that header
// is slow to compile. Asking for the wrong type throws std::invalid_argument, and never converts.
class Json {
 public:
  using Members = std::vector<std::pair<std::string, Json>>;

  Json();  // null
  static Json parse(const std::string& text);
  static Json of(bool flag);
  static Json of(double number);
  static Json of(std::uint64_t number);
  static Json of(const std::string& string);
  static Json of(const char* string) { return of(std::string(string)); }
  static Json of(const std::vector<Json>& items);
  static Json object(const Members& members);

  template <class Item>
  static Json of(const std::vector<Item>& items) {
    std::vector<Json> list;
    list.reserve(items.size());
    for (const Item& item : items) {
      list.push_back(of(item));
    }
    return of(list);
  }

  std::string text() const;
  bool is_null() const;
  bool is_string() const;
  bool is_list() const;
  bool is_object() const;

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
  struct Node;
  explicit Json(Node node);
  void expect(bool holds, const char* what) const;

  std::shared_ptr<const Node> node_;
};

}  // namespace annr::storage
