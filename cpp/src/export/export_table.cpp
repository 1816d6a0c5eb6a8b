#include "export/export_table.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "export/c_code.h"
#include "export/files.h"
#include "export/interfaces.h"
#include "export/tables.h"
#include "export/text.h"
#include "learner/access.h"
#include "learner/guard.h"
#include "numeric/call_scope.h"
#include "numeric/refuse.h"

namespace annr::detail {
namespace table {
namespace {

// Departures against the model's estimated error. The two are nearly independent, so that a share s
// raises the error by the factor sqrt(1 + s^2). The aim is lower in few dimensions, where precision
// costs little. The estimate can be many times too large. Then polynomials still converge fast at
// the aim, since they have not yet met the wiggles that are the model's error, and go on.
constexpr double kWishedShare = 0.02;
constexpr std::array<double, 4> kAimedShares{0.1, 0.25, 0.3, 0.45};
constexpr double kAllowedShare = 0.7;

constexpr double kRoundingShare = 2e-14;  // Of the largest value.

Function predictions(const Fitted& fitted, Predictor kind) {
  return [fitted, kind](const std::vector<double>& points) {
    const std::size_t count = points.size() / fitted.dimension();
    std::vector<double> values(count * fitted.outputs());
    fitted.predict(points.data(), count, values.data(), nullptr, kind);
    return values;
  };
}

Loss::Kind loss_of(const Settings& settings, std::size_t output) {
  if (settings.labels || settings.log) {
    return settings.labels ? Loss::Kind::Labels : Loss::Kind::Density;
  }
  return settings.output(output).relative ? Loss::Kind::Relative : Loss::Kind::Absolute;
}

// The departure below which only rounding is left.
double rounding_of(const Fitted& fitted, std::size_t output, Loss::Kind loss) {
  if (loss != Loss::Kind::Absolute) {
    return loss == Loss::Kind::Labels ? 1e-9 : 100 * kRoundingShare;
  }
  double largest = std::numeric_limits<double>::min() / kRoundingShare;
  for (const double value : fitted.select({output}).values()) {
    largest = std::max(largest, std::abs(value));
  }
  return kRoundingShare * largest;
}

std::vector<double> checked_tolerances(std::vector<double> given, std::size_t outputs) {
  if (given.size() <= 1) {
    given.resize(outputs, given.empty() ? std::nan("") : given[0]);
  }
  if (given.size() != outputs) {
    refuse("tolerance has ", given.size(), " numbers, but the function has ", outputs, " outputs");
  }
  for (const double tolerance : given) {
    if (tolerance <= 0 || std::isinf(tolerance)) {
      refuse("tolerance must be positive and finite, not ", tolerance);
    }
  }
  return given;
}

std::vector<std::string> checked_names(std::vector<std::string> given, std::size_t count,
                                       const std::string& stem, const char* what) {
  if (!given.empty() && given.size() != count) {
    refuse("there are ", given.size(), " names for ", count, ' ', what);
  }
  while (given.size() < count) {
    given.push_back(stem + std::to_string(given.size()));
  }
  return given;
}

// Nearest and linear predictions have an edge between any two points, which no table follows. The
// promise is about the error, so by default the table follows the smooth model where that is
// better.
bool follows_smooth(const Fitted& fitted, const std::vector<double>& tolerances) {
  return fitted.snapshot().context().settings.predictor != Predictor::Smooth &&
         std::all_of(tolerances.begin(), tolerances.end(), [](double t) { return std::isnan(t); });
}

[[noreturn]] void give_up(const Source& source, const Tables& tables, const Description& about,
                          std::size_t output, bool by_default, Predictor kind) {
  std::vector<double> reachable;
  for (std::size_t k = 0; k < tables.outputs(); ++k) {
    // With room for the scatter of the measurement, and rounded up to two digits.
    const double safe = 1.3 * std::max(tables.departure[k], source.outputs[k].tolerance.aim / 1.3);
    const double digit = std::pow(10, std::floor(std::log10(safe)) - 1);
    reachable.push_back(std::ceil(safe / digit) * digit);
  }
  std::string message = "no table of a sane size departs from the model by only " +
                        decimal(source.outputs[output].tolerance.limit, 2);
  message += tables.outputs() > 1 ? " in the output " + in_quotes(about.outputs[output]) : "";
  message += by_default ? ", as it must to add at most a quarter to its error" : "";
  message += ". It can reach tolerance=" + decimal(reachable[output], 2) +
             "; the model's own error is about " + decimal(about.error[output], 2);
  if (kind != Predictor::Smooth) {
    message += ". Only a model with the smooth predictor can be followed closely";
  }
  throw ToleranceNotMet(message + ". Nothing was written", std::move(reachable));
}

}  // namespace
}  // namespace table

TableReport export_fitted(const Fitted& fitted, const std::filesystem::path& path,
                          const TableOptions& options) {
  using namespace table;
  const Settings& settings = fitted.snapshot().context().settings;
  const std::size_t outputs = fitted.outputs();
  if (path.extension() != ".c") {
    refuse("the table's file must end in .c, unlike ", in_quotes(path.filename().string()));
  }
  Description about{path.stem().string(),
                    checked_names(options.axes, fitted.dimension(), "x", "axes"),
                    checked_names(options.outputs, outputs, "y", "outputs"),
                    {},
                    {},
                    settings.labels ? options.labels : std::vector<std::string>(),
                    fitted.snapshot().samples().size(),
                    false};
  check_function_name(about.name);
  if (about.points == 0) {
    refuse("there is no data to export: tell a value first");
  }
  const std::vector<double> tolerances = checked_tolerances(options.tolerance, outputs);
  const auto sibling = [&](const char* extension) {
    return std::filesystem::path(path).replace_extension(extension);
  };
  for (const char* extension : {".c", ".h", ".f90"}) {
    check_writable(sibling(extension));
  }

  about.error = fitted.estimate_error();
  std::vector<double> followed_error = about.error;
  if (follows_smooth(fitted, tolerances)) {
    const std::vector<double> error = fitted.estimate_error(Predictor::Smooth);
    double excess = 0;
    for (std::size_t k = 0; k < outputs; ++k) {
      excess += error[k] == about.error[k]
                    ? 0
                    : (error[k] - about.error[k]) / (error[k] + about.error[k]);
    }
    about.smoothed = excess < 0;
    followed_error = about.smoothed ? error : followed_error;
  }
  const Predictor kind = about.smoothed ? Predictor::Smooth : settings.predictor;
  Source source{fitted.domain(), fitted.snapshot().points(), {}, predictions(fitted, kind)};
  const double share =
      kAimedShares[std::min(fitted.snapshot().samples().dimension, kAimedShares.size()) - 1];
  for (std::size_t k = 0; k < outputs; ++k) {
    const Loss::Kind loss = loss_of(settings, k);
    Tolerance tolerance{tolerances[k], tolerances[k], tolerances[k]};
    if (std::isnan(tolerances[k])) {
      const double rounding = rounding_of(fitted, k, loss);
      const double error = std::min(followed_error[k], about.error[k]);
      tolerance = {std::clamp(kWishedShare * error, rounding, 1e300),
                   std::clamp(share * error, rounding, 1e300),
                   std::clamp(kAllowedShare * about.error[k], 5000 * rounding, 1e300)};
    }
    source.outputs.push_back({predictions(fitted.select({k}), kind), loss, tolerance});
  }

  Effort effort;
  const Tables tables(source, effort);
  for (std::size_t k = 0; k < outputs; ++k) {
    if (!(tables.departure[k] <= source.outputs[k].tolerance.limit)) {
      give_up(source, tables, about, k, std::isnan(tolerances[k]), kind);
    }
  }
  about.departure = about.smoothed ? tables.departure_from(predictions(fitted, settings.predictor))
                                   : tables.departure;
  const std::string code = c_comment(tables, about) + c_code(tables, about);
  write_together({{path, code},
                  {sibling(".h"), c_header(tables, about)},
                  {sibling(".f90"), fortran_module(tables, about)}});
  return {about.departure, about.error, code.size()};
}

}  // namespace annr::detail

annr::TableReport annr::export_table(const Learner& model, const std::filesystem::path& path,
                                     const TableOptions& options) {
  // The learner stays free to be told more, so its guard is held only to run its interrupt check.
  const detail::CallScope::Check check = [&] {
    const auto held = LearnerAccess::guard(model).read();
    detail::CallScope::poll();
  };
  const detail::CallScope scope(&check);
  return detail::export_fitted(LearnerAccess::fitted(model), path, options);
}
