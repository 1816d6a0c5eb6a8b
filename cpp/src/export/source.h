#pragma once

#include <annr/domain.h>

#include <cstddef>
#include <functional>
#include <vector>

#include "export/loss.h"
#include "export/refinement.h"
#include "export/target.h"

namespace annr::detail::table {

// A model as a table sees it: points in, values out, both in the user's terms.
struct Source {
  struct Output {
    Function function;
    Loss::Kind loss;
    Tolerance tolerance;
  };

  Domain domain;
  std::vector<double> known;  // Its points.
  std::vector<Output> outputs;
  Function all;  // Gives a row of every output for each point.
};

}  // namespace annr::detail::table
