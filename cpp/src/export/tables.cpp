#include "export/tables.h"

#include <algorithm>
#include <cmath>

#include "numeric/refuse.h"
#include "space/domain/access.h"
#include "space/domain/shape.h"

namespace annr::detail::table {
namespace {

// About 12 MB of source, which GCC and Clang compile in a few seconds.
constexpr std::size_t kMostNumbers = 400'000;

constexpr Tolerance kMisjudged{1e-5, 1e-3, 1e-2};
constexpr std::size_t kMembers = 256;
constexpr std::size_t kComparedNumbers = 4'000'000;

bool has_convex_test(const Domain& domain) {
  const Shape* walls = DomainAccess::walls(domain);
  return walls != nullptr && !walls->tests.empty();
}

Function logarithm_of(const Function& function) {
  return [function](const std::vector<double>& points) {
    std::vector<double> values = function(points);
    for (double& value : values) {
      value = std::log(value);
    }
    return values;
  };
}

}  // namespace

Tables::Tables(const Source& source, Effort& effort)
    : chart(source.domain), mixing(find_mixing(source, effort)) {
  std::vector<Source::Output> tabulated;
  for (const Source::Output& output : source.outputs) {
    losses.push_back(output.loss);
    if (!mixing) {
      tabulated.push_back(output);
    }
  }
  for (std::size_t k = 0; mixing && k < mixing->chosen.size(); ++k) {
    const Function& function = source.outputs[mixing->chosen[k]].function;
    tabulated.push_back({mixing->logarithmic[mixing->chosen[k]] ? logarithm_of(function) : function,
                         Loss::Kind::Absolute, mixing->tolerances[k]});
  }
  const std::vector<double> known = chart.from_user(source.known);
  std::size_t room = kMostNumbers;
  for (const auto& [function, loss, tolerance] : tabulated) {
    // An output may take more than its share, since most need far less.
    const std::size_t share = std::min(room, 4 * room / (tabulated.size() - columns.size() + 3));
    columns.push_back(tabulate({chart, function, loss, known, tolerance, share}, effort));
    departure.push_back(columns.back().departure);
    room -= std::min(room, columns.back().root->size());
  }
  if (mixing) {
    departure = departure_from(source.all);
  }
  if (source.domain.has_where() || has_convex_test(source.domain)) {
    tabulate_membership(known, effort);
  }
}

void Tables::tabulate_membership(const std::vector<double>& known, Effort& effort) {
  const Domain& domain = chart.domain();
  const Chart around(has_convex_test(domain) ? Domain::product(domain.axes())
                                             : unrestricted(domain));
  const Function verdicts = [&](const std::vector<double>& points) {
    const std::vector<bool> inside = chart.holds(chart.from_user(points));
    return std::vector<double>(inside.begin(), inside.end());
  };
  const double share = chart.filling() / around.filling();
  const Tolerance tolerance{share * kMisjudged.wish, share * kMisjudged.aim,
                            share * kMisjudged.limit};
  membership =
      tabulate({around, verdicts, Loss::Kind::Labels, known, tolerance, kMostNumbers}, effort);
  membership->departure /= share;
  const std::vector<double> drawn = chart.from_user(domain.sample(kMembers, 0));
  for (const double* u = drawn.data(); u != drawn.data() + drawn.size(); u += chart.dimension()) {
    if ((*membership)(u) > 0) {
      members.insert(members.end(), u, u + chart.dimension());
    }
  }
  if (members.empty()) {
    refuse(
        "the region that the domain's test allows is too thin for a table to follow; "
        "tell the evaluations to a model on a domain without the test, and export that");
  }
}

std::vector<double> Tables::departure_from(const Function& all) const {
  const std::size_t count = std::clamp<std::size_t>(kComparedNumbers / outputs(), 400, 20000);
  const std::vector<double> points = chart.domain().sample(count, 1);
  const std::vector<double> mapped = chart.from_user(points);
  const std::vector<double> values = all(points);
  std::vector<Loss> by_output;
  for (std::size_t output = 0; output < outputs(); ++output) {
    Loss& loss = by_output.emplace_back(Loss{losses[output], 0, kImpossible});
    for (std::size_t row = 0; row < count; ++row) {
      loss.log_mean = std::max(loss.log_mean, values[row * outputs() + output]);
    }
  }
  std::vector<double> sums(outputs(), 0.0);
  std::vector<double> masses(outputs(), 0.0);
  std::vector<double> tabulated(columns.size());
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t k = 0; k < columns.size(); ++k) {
      tabulated[k] = columns[k](&mapped[row * chart.dimension()]);
    }
    for (std::size_t output = 0; output < outputs(); ++output) {
      const double model = values[row * outputs() + output];
      sums[output] += by_output[output].departure(
          model, mixing ? mixing->mixed(output, tabulated.data()) : tabulated[output]);
      masses[output] += by_output[output].mass(model);
    }
  }
  for (std::size_t output = 0; output < outputs(); ++output) {
    sums[output] = masses[output] > 0 ? sums[output] / masses[output] : 0;
  }
  return sums;
}

}  // namespace annr::detail::table
