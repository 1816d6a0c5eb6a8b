#pragma once

#include <algorithm>
#include <cmath>

namespace annr::detail::table {

// Stands for minus infinity in a table, so that blending stays finite. Anything below
// kImpossibleLog comes out as minus infinity again.
constexpr double kImpossible = -1e100;

// The scale on which polynomials are fitted: value = unit * (logarithmic ? exp(fitted) : fitted).
struct Scale {
  double unit = 1;
  bool logarithmic = false;
  double lowest = -HUGE_VAL;  // Fitted values are kept between these.
  double highest = HUGE_VAL;

  double encode(double value) const {
    return logarithmic ? std::log(std::max(value / unit, 1e-300))
                       : std::max(value / unit, kImpossible);
  }

  double decode(double fitted) const {
    fitted = std::clamp(fitted, lowest, highest);
    return unit * (logarithmic ? std::exp(fitted) : fitted);
  }
};

// What it costs that a table departs from the model, in the sense of Learner::estimate_error.
struct Loss {
  enum class Kind { Absolute, Relative, Density, Labels };

  Kind kind = Kind::Absolute;

  // Of a density: the largest logarithm, that of the mean, and the cost of a logarithm in the tails
  // that is off by its whole depth. Samplers need the tails to lead uphill.
  double peak = 0;
  double log_mean = 0;
  double tail = 0;

  // How much of the measure a place has, by the model's value.
  double mass(double model) const {
    return kind == Kind::Density ? std::exp(std::min(model - log_mean, 300.0)) : 1;
  }

  // Its mean over the domain, divided by that of mass(), is the departure.
  double departure(double model, double table) const {
    if (model == table) {
      return 0;
    }
    switch (kind) {
      case Kind::Absolute:
        return std::abs(table - model);
      case Kind::Relative:
        return std::abs(std::log(table) - std::log(model));
      case Kind::Density:
        return std::min(std::abs(table - model), 1.0) * mass(std::max(model, table));
      default:
        return 1;
    }
  }

  // What the fit minimises: the same, with the tails.
  double operator()(double model, double table) const {
    if (kind != Kind::Density || model == table) {
      return departure(model, table);
    }
    const double share = std::abs(table - model) / depth(std::max(model, table));
    return departure(model, table) + tail * std::min(share, 1.0);
  }

  // The cost of a small error in a fitted value, for each unit of it.
  double slope(double model, const Scale& scale) const {
    if (kind == Kind::Density) {
      return mass(model) + tail / depth(model);
    }
    return kind == Kind::Relative ? 1 : std::abs(scale.logarithmic ? model : scale.unit);
  }

 private:
  double depth(double value) const { return 1 + std::max(peak - value, 0.0); }
};

}  // namespace annr::detail::table
