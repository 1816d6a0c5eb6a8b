#pragma once

// The test harness. `annr_tests [text]` runs the cases whose name or file contains the text.

#include <string>

namespace check {

bool add_case(const char* name, const char* file, void (*body)()) noexcept;

// Ends the current case.
[[noreturn]] void fail(const char* file, int line, const std::string& what);

void within(double value, double expected, double tolerance, const char* file, int line);

}  // namespace check

#define CHECK_JOIN(a, b) a##b
#define CHECK_NAME(prefix, line) CHECK_JOIN(prefix, line)

#define TEST_CASE(name)                                             \
  static void CHECK_NAME(test_, __LINE__)();                        \
  [[maybe_unused]] static const bool CHECK_NAME(added_, __LINE__) = \
      check::add_case(name, __FILE__, CHECK_NAME(test_, __LINE__)); \
  static void CHECK_NAME(test_, __LINE__)()

#define CHECK(...) ((__VA_ARGS__) ? void() : check::fail(__FILE__, __LINE__, #__VA_ARGS__))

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
