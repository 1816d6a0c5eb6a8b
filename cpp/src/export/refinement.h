#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "export/chart.h"
#include "export/effort.h"
#include "export/loss.h"
#include "export/target.h"
#include "export/tree.h"

namespace annr::detail::table {

// Mean departures, in the sense of a Loss.
struct Tolerance {
  double wish;   // Refinement ends here,
  double aim;    // or here unless it converges fast,
  double limit;  // or here unless the aim is near; and beyond only when there is no hope.
};

// One output as a piecewise polynomial.
struct Column {
  double operator()(const double* u) const;

  std::vector<Shear> shears;  // Applied to u first.
  std::unique_ptr<Node> root;
  Scale scale;
  double departure = 0;  // Measured on fresh points. It may be above the limit.
};

struct Tabulation {
  const Chart& chart;
  Function function;
  Loss::Kind loss;
  const std::vector<double>& known;  // The model's points, in the table's coordinates.
  Tolerance tolerance;
  std::size_t most_numbers;
};

// Fits the bounding box, and then keeps halving the box that departs most.
Column tabulate(const Tabulation& task, Effort& effort);

}  // namespace annr::detail::table
