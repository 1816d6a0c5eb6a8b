#pragma once

// The test harness: annr_tests [--quick | --slow] [--except] [text]
// It runs the cases whose name or file contains the text, or with --except the others.

#include <cstddef>
#include <iterator>
#include <optional>
#include <sstream>
#include <string>
#include <type_traits>
#include <utility>

// CHECK chains two comparisons on purpose, and passes literals such as 0 on as signed variables.
#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wparentheses"
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wsign-compare"
#endif

namespace check {

bool add_case(const char* name, const char* file, bool slow, void (*body)()) noexcept;

// Not a std::exception, so that the code under test cannot swallow it.
struct Failure {
  std::string message;
};

// Ends the current case.
[[noreturn]] void fail(const char* file, int line, const std::string& what);

void within(double value, double expected, double tolerance, const char* file, int line);

template <class T, class = void>
inline constexpr bool kIsStreamable = false;
template <class T>
inline constexpr bool
    kIsStreamable<T, std::void_t<decltype(std::declval<std::ostream&>() << std::declval<T>())>> =
        true;

template <class T, class = void>
inline constexpr bool kIsRange = false;
template <class T>
inline constexpr bool kIsRange<T, std::void_t<decltype(std::begin(std::declval<T>()))>> = true;

template <class T>
void print(std::ostream& out, const std::optional<T>& value);

template <class T>
void print(std::ostream& out, const T& value) {
  if constexpr (std::is_enum_v<T>) {
    out << static_cast<long long>(value);
  } else if constexpr (std::is_arithmetic_v<T>) {
    out << +value;  // A byte is a number, not a character.
  } else if constexpr (kIsStreamable<const T&>) {
    out << value;
  } else if constexpr (kIsRange<const T&>) {
    constexpr std::size_t kMostShown = 12;  // About three lines of doubles.
    std::size_t count = 0;
    out << '{';
    for (const auto& item : value) {
      if (count++ < kMostShown) {
        print(out << (count > 1 ? ", " : ""), item);
      }
    }
    out << (count > kMostShown ? ", ... " + std::to_string(count) + " in all}" : "}");
  } else {
    out << '?';
  }
}

template <class T>
void print(std::ostream& out, const std::optional<T>& value) {
  value ? print(out, *value) : print(out, "nullopt");
}

// The left side of a comparison. If the comparison fails, it writes both sides to `report`.
template <class Left>
struct Operand {
  const Left& left;
  std::string& report;

  explicit operator bool() const { return static_cast<bool>(left); }

  template <class Right>
  bool outcome(bool holds, const char* relation, const Right& right) const {
    if (!holds) {
      std::ostringstream out;
      out.precision(17);
      print(out << "\n  with ", left);
      print(out << ' ' << relation << ' ', right);
      report = out.str();
    }
    return holds;
  }

#define CHECK_RELATION(relation)                           \
  template <class Right>                                   \
  bool operator relation(const Right& right) const {       \
    return outcome(left relation right, #relation, right); \
  }
  CHECK_RELATION(==)
  CHECK_RELATION(!=)
  CHECK_RELATION(<)
  CHECK_RELATION(<=)
  CHECK_RELATION(>)
  CHECK_RELATION(>=)
#undef CHECK_RELATION
};

// `capture <= a == b` parses as `(capture <= a) == b`, which is how CHECK sees the operands.
struct Capture {
  std::string report;

  template <class Left>
  Operand<Left> operator<=(const Left& left) {
    return {left, report};
  }
};

}  // namespace check

#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif

#define CHECK_JOIN(a, b) a##b
#define CHECK_NAME(prefix, line) CHECK_JOIN(prefix, line)

#define CHECK_CASE(name, slow)                                            \
  static void CHECK_NAME(test_, __LINE__)();                              \
  [[maybe_unused]] static const bool CHECK_NAME(added_, __LINE__) =       \
      check::add_case(name, __FILE__, slow, CHECK_NAME(test_, __LINE__)); \
  static void CHECK_NAME(test_, __LINE__)()

#define TEST_CASE(name) CHECK_CASE(name, false)
// Left out by --quick, as under the sanitizers and emulation, which are some 30 times slower.
#define SLOW_TEST_CASE(name) CHECK_CASE(name, true)

// Prints the operands of the first comparison only, so prefer two checks to one with &&.
// NOLINTBEGIN(bugprone-chained-comparison)
#define CHECK(...)                                                          \
  do {                                                                      \
    check::Capture check_capture;                                           \
    if (!(check_capture <= __VA_ARGS__)) {                                  \
      check::fail(__FILE__, __LINE__, #__VA_ARGS__ + check_capture.report); \
    }                                                                       \
  } while (false)
// NOLINTEND(bugprone-chained-comparison)

#define CHECK_NEAR(value, expected, tolerance) \
  check::within(value, expected, tolerance, __FILE__, __LINE__)

#define CHECK_THROWS_AS(expression, Exception)                                 \
  do {                                                                         \
    try {                                                                      \
      static_cast<void>(expression);                                           \
    } catch (const Exception&) {                                               \
      break;                                                                   \
    }                                                                          \
    check::fail(__FILE__, __LINE__, #expression " did not throw " #Exception); \
  } while (false)
