#include "export/c_code.h"

#include <algorithm>
#include <cmath>

#include "export/text.h"

namespace annr::detail::table {
namespace {

constexpr const char* kPreamble = R"(
#include <math.h>
#include <stdint.h>
#include <string.h>

$declarations
$labels
enum { $name_axes = $axes, $name_free = $free, $name_width = $outputs };

static double $name_clamp(double v, double lowest, double highest) {
  return v < lowest ? lowest : v > highest ? highest : v;
}

/* NaN is told by its bits, which raises no exception and survives -ffast-math. */
static uint64_t $name_magnitude(double v) {
  uint64_t bits;
  memcpy(&bits, &v, sizeof bits);
  return bits << 1;
}
)";

constexpr const char* kColumnCode = R"(
/* A tree's value is kept within bounds. Then comes an exponential if it is a logarithm, and a unit. */
static const struct {
  double lowest, highest, unit;
  int logarithm;
} $name_forms[] = {
$forms
};
$shears
static double $name_column(int k, const double *u, double *gradient) {
  const double fitted = $tree(k, u, gradient);
  const double kept = $name_clamp(fitted, $name_forms[k].lowest, $name_forms[k].highest);
  const double value = $name_forms[k].unit * ($name_forms[k].logarithm ? exp(kept) : kept);
  double slope = $name_forms[k].logarithm ? value : $name_forms[k].unit;
  int axis;
  if (kept < fitted || kept > fitted$impossible) slope = 0;
  for (axis = 0; gradient && axis < $name_free; ++axis) gradient[axis] *= slope;
  return $result;
}
)";

constexpr const char* kShearCode = R"(
/* Before a tree, each of its shears replaces u[axis] by offset + weights . u. */
static const struct {
  int axis;
  double offset, weights[$name_free];
} $name_shears[] = {
$shears
};
static const int $name_first_shear[] = {
$firsts
};

static double $name_sheared(int k, const double *u, double *gradient) {
  double v[$name_free], value;
  int s, axis;
  memcpy(v, u, sizeof v);
  for (s = $name_first_shear[k]; s < $name_first_shear[k + 1]; ++s) {
    value = $name_shears[s].offset;
    for (axis = 0; axis < $name_free; ++axis) value += $name_shears[s].weights[axis] * v[axis];
    v[$name_shears[s].axis] = value;
  }
  value = $name_tree(k, v, gradient);
  while (gradient && s-- > $name_first_shear[k]) {
    const double slope = gradient[$name_shears[s].axis];
    gradient[$name_shears[s].axis] = 0;
    for (axis = 0; axis < $name_free; ++axis) gradient[axis] += slope * $name_shears[s].weights[axis];
  }
  return value;
}
)";

constexpr const char* kDirectOutputs = R"(  for (k = 0; k < $name_width; ++k) {
    y[k] = $name_column(k, place.u, dy ? gradient : 0);
    if (dy) $name_to_user(x, &place, gradient, dy + k * $name_axes);
  }
)";

constexpr const char* kMixingData = R"(
/* For each output: whether it is a logarithm, a constant, and the weight of each tree. */
enum { $name_trees = $trees };
static const double $name_mixing[] = {
$weights
};
)";

constexpr const char* kMixedOutputs = R"(  {
    double values[$name_trees], slopes[$name_trees][$name_axes];
    int tree, axis;
    for (tree = 0; tree < $name_trees; ++tree) {
      values[tree] = $name_column(tree, place.u, dy ? gradient : 0);
      if (dy) $name_to_user(x, &place, gradient, slopes[tree]);
    }
    for (k = 0; k < $name_width; ++k) {
      const double *row = &$name_mixing[k * ($name_trees + 2)];
      double sum = row[1];
      for (tree = 0; tree < $name_trees; ++tree) sum += row[tree + 2] * values[tree];
      y[k] = row[0] > 0 ? exp($name_clamp(sum, -708, 709)) : sum;
      for (axis = 0; dy && axis < $name_axes; ++axis) {
        for (sum = 0, tree = 0; tree < $name_trees; ++tree) sum += row[tree + 2] * slopes[tree][axis];
        dy[k * $name_axes + axis] = sum * (row[0] > 0 ? y[k] : 1);
      }
    }
  }
)";

constexpr const char* kPublicCode = R"(
static int $name_evaluate(const double *x, double *y, double *dy) {
  $name_place place;
  double gradient[$name_free];
  const int status = $name_locate(x, &place);
  int k;
  if (status < 0) {
    const uint64_t quiet_nan = UINT64_C(0x7ff8) << 48;
    for (k = 0; k < $name_width; ++k) memcpy(y + k, &quiet_nan, sizeof *y);
    for (k = 0; dy && k < $name_width * $name_axes; ++k) memcpy(dy + k, &quiet_nan, sizeof *dy);
    return 1;
  }
$outputs  return status;
}

int $name(const double *x, double *y) { return $name_evaluate(x, y, 0); }

int $name_gradient(const double *x, double *y, double *dy) { return $name_evaluate(x, y, dy); }
)";

std::string label_code(const std::vector<std::string>& labels) {
  std::vector<std::string> strings;
  strings.reserve(labels.size());
  for (const std::string& label : labels) {
    strings.push_back(c_string(label));
  }
  return labels.empty() ? "" : label_declaration(labels) + " = {\n" + listed(strings) + "\n};\n";
}

// Empty if there is none.
std::string shear_code(const Tables& tables) {
  std::vector<std::string> shears;
  std::vector<std::string> firsts{"0"};
  for (const Column& column : tables.columns) {
    for (const auto& [axis, weights, offset] : column.shears) {
      shears.push_back('{' + std::to_string(axis) + ", " + literal(offset) + ", " +
                       braced(weights) + '}');
    }
    firsts.push_back(std::to_string(shears.size()));
  }
  return filled(shears.empty() ? "" : kShearCode,
                {{"shears", listed(shears)}, {"firsts", listed(firsts)}});
}

std::string column_code(const Tables& tables) {
  std::vector<std::string> forms;
  for (const Column& column : tables.columns) {
    const Scale& scale = column.scale;
    forms.push_back('{' + literal(std::max(scale.lowest, -1e308)) + ", " +
                    literal(std::min(scale.highest, 1e308)) + ", " + literal(scale.unit) +
                    (scale.logarithmic ? ", 1}" : ", 0}"));
  }
  const bool density = tables.losses[0] == Loss::Kind::Density;
  const std::string shears = shear_code(tables);
  return filled(kColumnCode,
                {{"forms", listed(forms)},
                 {"shears", shears},
                 {"tree", shears.empty() ? "$name_tree" : "$name_sheared"},
                 {"impossible", density ? " || value <= -1e20" : ""},
                 {"result", density ? "value <= -1e20 ? -HUGE_VAL : value" : "value"}});
}

std::string mixing_code(const Mixing& mixing) {
  std::vector<std::string> weights;
  const std::size_t width = mixing.chosen.size() + 1;
  for (std::size_t k = 0; k < mixing.weights.size(); ++k) {
    if (k % width == 0) {
      weights.emplace_back(mixing.logarithmic[k / width] ? "1" : "0");
    }
    weights.push_back(literal(mixing.weights[k]));
  }
  return filled(kMixingData, {{"trees", std::to_string(width - 1)}, {"weights", listed(weights)}});
}

}  // namespace

std::string c_code(const Tables& tables, const Description& description) {
  std::vector<const Node*> roots;
  roots.reserve(tables.columns.size() + 1);
  for (const Column& column : tables.columns) {
    roots.push_back(column.root.get());
  }
  if (tables.membership) {
    roots.push_back(tables.membership->root.get());
  }
  std::string code = filled(kPreamble, {{"declarations", c_declarations(description)},
                                        {"labels", label_code(description.labels)},
                                        {"axes", std::to_string(tables.chart.domain().dimension())},
                                        {"free", std::to_string(tables.chart.dimension())},
                                        {"outputs", std::to_string(tables.outputs())}});
  code += tree_code(roots) + domain_code(tables) + column_code(tables);
  code += tables.mixing ? mixing_code(*tables.mixing) : "";
  code += filled(kPublicCode, {{"outputs", tables.mixing ? kMixedOutputs : kDirectOutputs}});
  return filled(code, {{"name", description.name}});
}

}  // namespace annr::detail::table
