#include "export/interfaces.h"

#include <algorithm>

#include "export/text.h"
#include "space/domain/axes.h"

namespace annr::detail::table {
namespace {

constexpr const char* kDeclarations = R"(#ifdef __cplusplus
extern "C" {
#endif

/* Reads the inputs x and writes the outputs y. Returns 0; or 1 outside the domain, with the value
 * at the nearest point inside. A NaN in x gives 1 and NaN. Any thread may call it at any time. */
int $name(const double *x, double *y);

/* The same, with the derivative of y[k] by x[i] in dy[k * inputs + i]. */
int $name_gradient(const double *x, double *y, double *dy);
$labels
#ifdef __cplusplus
}
#endif
)";

constexpr const char* kHeader = R"(
#ifndef ANNR_TABLE_$name
#define ANNR_TABLE_$name

enum { $name_inputs = $inputs, $name_outputs = $outputs };

$declarations
#endif
)";

constexpr const char* kModule = R"(!
! This module declares the functions of $name.c; compile that too, and link both.
! They return 0; or 1 outside the domain, with the value at the nearest point inside.
! A NaN in x gives 1 and NaN. dy(i, k) is the derivative of y(k) by x(i).
module $name_mod
  implicit none
  integer, parameter :: $name_inputs = $inputs
  integer, parameter :: $name_outputs = $outputs
  interface
    function $name($x, $y) &
        bind(c, name="$name")
      use, intrinsic :: iso_c_binding, only: c_double, c_int
      real(c_double), intent(in) :: $x($inputs)
      real(c_double), intent(out) :: $y($outputs)
      integer(c_int) :: $name
    end function
    function $name_gradient(x, y, dy) &
        bind(c, name="$name_gradient")
      use, intrinsic :: iso_c_binding, only: c_double, c_int
      real(c_double), intent(in) :: x($inputs)
      real(c_double), intent(out) :: y($outputs), dy($inputs, $outputs)
      integer(c_int) :: $name_gradient
    end function
  end interface
end module
)";

std::string range_of(const Axis& axis) {
  if (!is_free(axis)) {
    return "fixed at " + decimal(axis.lower, 15);
  }
  std::string range = decimal(axis.lower, 15) + " to " + decimal(axis.upper, 15);
  switch (axis.kind) {
    case Axis::Kind::Linear:
      return range;
    case Axis::Kind::Log:
      return range + ", logarithmic";
    case Axis::Kind::Periodic:
      return range + ", periodic";
    case Axis::Kind::Integer:
      return range + ", whole numbers";
    default:
      return range + ", a distribution with the median " + decimal(quantile(axis, 0.5), 6);
  }
}

const char* error_name(Loss::Kind loss) {
  switch (loss) {
    case Loss::Kind::Absolute:
      return "mean error";
    case Loss::Kind::Relative:
      return "mean relative error";
    case Loss::Kind::Density:
      return "a log density; mean error under the density";
    default:
      return "a label; share that is wrong";
  }
}

// `element` spells an array's element.
template <class Element>
std::string described(const Tables& tables, const Description& about, const std::string& margin,
                      const Element& element) {
  const Domain& domain = tables.chart.domain();
  std::string text;
  const auto line = [&](const std::string& words) {
    text += margin + (words.empty() ? "" : " ") + words + '\n';
  };
  line(about.name + ": a table of a function that was learnt from " + std::to_string(about.points) +
       " evaluations.");
  line("Written by annr " ANNR_VERSION ". It needs only the C math library.");
  line("");
  line("Inputs");
  for (std::size_t axis = 0; axis < domain.dimension(); ++axis) {
    line("  " + element('x', axis) + "  " + in_quotes(about.axes[axis]) + ": " +
         range_of(domain.axes()[axis]));
  }
  if (!domain.is_box()) {
    line("  The domain is a part of this box.");
  }
  if (tables.membership) {
    line("  Its edge is tabulated too, and misplaces " + decimal(tables.membership->departure, 2) +
         " of its volume.");
  }
  line("");
  line("Outputs, with the model's estimated error and the table's measured departure from it");
  for (std::size_t k = 0; k < tables.outputs(); ++k) {
    line("  " + element('y', k) + "  " + in_quotes(about.outputs[k]) + ": " +
         error_name(tables.losses[k]) + ' ' + decimal(about.error[k], 3) + ", departure " +
         decimal(about.departure[k], 3));
  }
  for (std::size_t k = 0; k < about.labels.size(); ++k) {
    line("    " + std::to_string(k) + " is " + in_quotes(about.labels[k]));
  }
  if (about.smoothed) {
    line("  The table follows the smooth predictor, which errs less than the model's own.");
  }
  return text;
}

}  // namespace

std::string c_comment(const Tables& tables, const Description& description) {
  const auto element = [](char array, std::size_t k) {
    return array + ('[' + std::to_string(k) + ']');
  };
  return "/*\n" + described(tables, description, " *", element) + " */\n";
}

std::string label_declaration(const std::vector<std::string>& labels) {
  std::size_t longest = 0;
  for (const std::string& label : labels) {
    longest = std::max(longest, label.size());
  }
  return "const char $name_labels[" + std::to_string(labels.size()) + "][" +
         std::to_string(longest + 1) + ']';
}

std::string c_declarations(const Description& description) {
  const std::string labels =
      "\n/* The name of each value of y[0]. */\nextern " + label_declaration(description.labels);
  return filled(kDeclarations, {{"labels", description.labels.empty() ? "" : labels + ";\n"}});
}

std::string c_header(const Tables& tables, const Description& description) {
  const std::string header = filled(kHeader, {{"inputs", std::to_string(description.axes.size())},
                                              {"outputs", std::to_string(tables.outputs())},
                                              {"declarations", c_declarations(description)}});
  return c_comment(tables, description) + filled(header, {{"name", description.name}});
}

std::string fortran_module(const Tables& tables, const Description& description) {
  const auto element = [](char array, std::size_t k) {
    return array + ('(' + std::to_string(k + 1) + ')');
  };
  const bool short_name = description.name.size() == 1;  // It might be an argument's.
  return described(tables, description, "!", element) +
         filled(kModule, {{"name", description.name},
                          {"x", short_name ? "xs" : "x"},
                          {"y", short_name ? "ys" : "y"},
                          {"inputs", std::to_string(description.axes.size())},
                          {"outputs", std::to_string(tables.outputs())}});
}

}  // namespace annr::detail::table
