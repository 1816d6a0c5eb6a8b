#include "json.h"

#include <nlohmann/json.hpp>
#include <stdexcept>

namespace annr::storage {
namespace {

using Tree = nlohmann::ordered_json;

// Copying and writing recurse. Our deepest entry, an intersection's polytope, has five levels.
constexpr int kDeepest = 64;

// JSON is UTF-8, but a program may name an axis "°C" in Latin-1, and release 0.2 stored that.
std::string as_utf8(const std::string& text) {
  try {
    static_cast<void>(Tree(text).dump());
    return text;
  } catch (const Tree::type_error&) {
    constexpr unsigned kLead = 0xC0;
    constexpr unsigned kTail = 0x80;
    constexpr unsigned kTailValues = 0x40;
    std::string converted;
    for (const char letter : text) {
      const auto code = static_cast<unsigned char>(letter);
      if (code >= kTail) {
        converted += static_cast<char>(kLead + code / kTailValues);
      }
      converted += code >= kTail ? static_cast<char>(kTail + code % kTailValues) : letter;
    }
    return converted;
  }
}

}  // namespace

struct Json::Node {
  Tree tree;
};

Json::Json(Node node) : node_(std::make_shared<const Node>(std::move(node))) {}

Json::Json() : Json(Node{}) {}

Json Json::parse(const std::string& text) {
  const auto limit_depth = [](int depth, Tree::parse_event_t /*event*/, const Tree& /*part*/) {
    if (depth > kDeepest) {
      throw std::invalid_argument("an entry is nested too deeply");
    }
    return true;
  };
  try {
    return Json(Node{Tree::parse(as_utf8(text), limit_depth)});
  } catch (const Tree::exception& error) {
    throw std::invalid_argument(std::string("an entry is not JSON: ") + error.what());
  }
}

Json Json::of(bool flag) { return Json(Node{Tree(flag)}); }

Json Json::of(double number) { return Json(Node{Tree(number)}); }

Json Json::of(std::uint64_t number) { return Json(Node{Tree(number)}); }

Json Json::of(const std::string& string) { return Json(Node{Tree(as_utf8(string))}); }

Json Json::of(const std::vector<Json>& items) {
  Node list{Tree::array()};
  for (const Json& item : items) {
    list.tree.push_back(item.node_->tree);
  }
  return Json(std::move(list));
}

Json Json::object(const Members& members) {
  Node object{Tree::object()};
  for (const auto& [key, value] : members) {
    object.tree[as_utf8(key)] = value.node_->tree;
  }
  return Json(std::move(object));
}

std::string Json::text() const { return node_->tree.dump(); }

bool Json::is_null() const { return node_->tree.is_null(); }

bool Json::is_string() const { return node_->tree.is_string(); }

bool Json::is_list() const { return node_->tree.is_array(); }

bool Json::is_object() const { return node_->tree.is_object(); }

void Json::expect(bool holds, const char* what) const {
  if (!holds) {
    throw std::invalid_argument("expected " + std::string(what) + ", but found " + text());
  }
}

Json Json::operator[](const std::string& key) const {
  expect(is_object(), "an object");
  const auto member = node_->tree.find(key);
  return member == node_->tree.end() ? Json() : Json(Node{*member});
}

std::vector<std::string> Json::keys() const {
  expect(is_object(), "an object");
  std::vector<std::string> keys;
  for (const auto& member : node_->tree.items()) {
    keys.push_back(member.key());
  }
  return keys;
}

std::vector<Json> Json::items() const {
  expect(is_list(), "a list");
  std::vector<Json> items;
  for (const Tree& item : node_->tree) {
    items.push_back(Json(Node{item}));
  }
  return items;
}

bool Json::flag() const {
  expect(is_null() || node_->tree.is_boolean(), "true or false");
  return !is_null() && node_->tree.get<bool>();
}

double Json::number() const {
  expect(node_->tree.is_number(), "a number");
  return node_->tree.get<double>();
}

std::uint64_t Json::whole() const {
  expect(node_->tree.is_number_unsigned(), "a whole number");
  return node_->tree.get<std::uint64_t>();
}

std::string Json::string() const {
  expect(is_string(), "a string");
  return node_->tree.get<std::string>();
}

std::vector<double> Json::numbers() const {
  std::vector<double> numbers;
  for (const Json& item : items()) {
    numbers.push_back(item.number());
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
