#pragma once

#include <annr/learner.h>

namespace annr {
namespace detail {
class Guard;
class State;
}  // namespace detail

// What the library needs of a learner beyond its public face. Hold the guard to use the state.
struct LearnerAccess {
  static const detail::Guard& guard(const Learner& learner);
  static detail::State& state(const Learner& learner);
};

}  // namespace annr
