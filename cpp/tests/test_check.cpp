// The harness itself: what a failed check says.

#include <optional>
#include <string>
#include <vector>

#include "check.h"

namespace {

// The last line of the failure's message; empty if nothing fails.
template <class Body>
std::string complaint(Body body) {
  try {
    body();
  } catch (const check::Failure& failure) {
    return failure.message.substr(failure.message.find_last_of('\n') + 1);
  }
  return "";
}

}  // namespace

TEST_CASE("a failed comparison prints its operands") {
  enum class Colour { Red, Green };
  const std::vector<int> pair{1, 2};
  const std::optional<double> nothing;
  CHECK(complaint([&] { CHECK(pair.size() + 1 < 3); }) == "  with 3 < 3");
  CHECK(complaint([&] { CHECK(pair == std::vector<int>{1, 3}); }) == "  with {1, 2} == {1, 3}");
  CHECK(complaint([&] { CHECK(nothing == 0.5); }) == "  with nullopt == 0.5");
  CHECK(complaint([] { CHECK(Colour::Red == Colour::Green); }) == "  with 0 == 1");
}

TEST_CASE("a check evaluates its operands once, and && and || keep their meaning") {
  int calls = 0;
  const auto next = [&] { return ++calls; };
  CHECK(!complaint([&] { CHECK(next() == 2 && next() == 2); }).empty());
  CHECK(complaint([&] { CHECK(next() == 0 || next() == 3); }).empty());
  CHECK(calls == 3);
}
