#include "check.h"

#include <algorithm>
#include <cmath>
#include <exception>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

namespace check {
namespace {

struct Case {
  std::string name;
  bool slow;
  void (*body)();
};

std::vector<Case>& cases() {
  static std::vector<Case> all;
  return all;
}

bool passes(const Case& test) {
  try {
    test.body();
    return true;
  } catch (const Failure& failure) {
    std::cerr << "FAILED " << test.name << "\n  " << failure.message << '\n';
  } catch (const std::exception& error) {
    std::cerr << "FAILED " << test.name << "\n  threw: " << error.what() << '\n';
  }
  return false;
}

}  // namespace

bool add_case(const char* name, const char* file, bool slow, void (*body)()) noexcept {
  const std::string path = file;
  cases().push_back({path.substr(path.find_last_of("/\\") + 1) + ": " + name, slow, body});
  return true;
}

void fail(const char* file, int line, const std::string& what) {
  throw Failure{std::string(file) + ':' + std::to_string(line) + ": " + what};
}

void within(double value, double expected, double tolerance, const char* file, int line) {
  if (value == expected || std::abs(value - expected) <= tolerance) {
    return;
  }
  std::ostringstream what;
  what.precision(17);
  what << value << " is not within " << tolerance << " of " << expected;
  fail(file, line, what.str());
}

}  // namespace check

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const auto given = [&](const char* flag) {
    return std::find(words.begin(), words.end(), flag) != words.end();
  };
  const std::string text = words.empty() || words.back().rfind("--", 0) == 0 ? "" : words.back();
  int passed = 0;
  int failed = 0;
  for (const auto& test : check::cases()) {
    const bool named = test.name.find(text) != std::string::npos;
    if (named != given("--except") && !given(test.slow ? "--quick" : "--slow")) {
      ++(check::passes(test) ? passed : failed);
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
