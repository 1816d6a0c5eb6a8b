#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "export/chart.h"
#include "export/effort.h"
#include "export/mixing.h"
#include "export/refinement.h"
#include "export/source.h"

namespace annr::detail::table {

// All that the written code computes with.
struct Tables {
  Tables(const Source& source, Effort& effort);

  std::size_t outputs() const { return losses.size(); }

  // Each output's mean departure from `all`, on fresh points of the domain.
  std::vector<double> departure_from(const Function& all) const;

  Chart chart;
  std::vector<Loss::Kind> losses;  // By output.
  std::optional<Mixing> mixing;
  std::vector<Column> columns;    // One for each output, or for each that the mixing chose.
  std::vector<double> departure;  // By output.

  // A test in the user's code cannot be written out, so its verdicts are tabulated: 1 or 0. Its
  // departure is against the domain's own volume.
  std::optional<Column> membership;
  std::vector<double> members;  // Points from which to look for the domain's edge.

 private:
  void tabulate_membership(const std::vector<double>& known, Effort& effort);
};

}  // namespace annr::detail::table
