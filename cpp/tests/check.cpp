#include "check.h"

#include <cmath>
#include <exception>
#include <iostream>
#include <sstream>
#include <vector>

namespace check {
namespace {

struct Case {
  std::string name;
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

bool add_case(const char* name, const char* file, void (*body)()) noexcept {
  const std::string path = file;
  cases().push_back({path.substr(path.find_last_of("/\\") + 1) + ": " + name, body});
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
  const bool except = argc > 2 && std::string(argv[1]) == "--except";
  const char* filter = argc > 1 ? argv[argc - 1] : "";
  int passed = 0;
  int failed = 0;
  for (const auto& test : check::cases()) {
    if ((test.name.find(filter) == std::string::npos) == except) {
      ++(check::passes(test) ? passed : failed);
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
