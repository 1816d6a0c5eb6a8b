#pragma once

#include <annr/learner.h>

namespace annr {
namespace detail {
class Fitted;
class Guard;
class State;
}  // namespace detail

// What the library needs of a learner beyond its public face. Hold the guard to use the state.
struct LearnerAccess {
  static const detail::Guard& guard(const Learner& learner);
  static detail::State& state(const Learner& learner);

  // The present models, for keeps. It takes the guard itself. While the result is held, a learner
  // that has been told more must fit anew.
  static detail::Fitted fitted(const Learner& learner);
};

}  // namespace annr
