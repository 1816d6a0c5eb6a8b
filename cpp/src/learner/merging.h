#pragma once

#include "learner/evaluations.h"

namespace annr::detail {

class State;

// Gives the state what it lacks of a file's history, all or nothing; see Journal::merge. Returns
// whether the file then lacks nothing of the state.
bool merge(State& state, const History& stored, bool has_repeats);

}  // namespace annr::detail
