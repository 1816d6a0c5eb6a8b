#pragma once

#include <memory>
#include <vector>

#include "models/patches/metric.h"
#include "models/patches/spline.h"
#include "numeric/dual.h"

namespace annr::detail::local {

struct Piece;

// Stands for an IslandTest that takes every boundary as it is.
struct NoIslands {
  static bool is_confirmed(const Piece& /*piece*/, double /*own*/) { return true; }
  static bool is_island(const Piece& /*piece*/, double /*own*/, double /*other*/) { return false; }
};

// The local model of a cloud: one spline, or a boundary with a piece on each side of it.
struct Piece {
  SplineFit fit;      // The values, or the boundary.
  double lowest = 0;  // Predictions stay within these.
  double highest = 0;
  double error = 0;  // The typical held-out residual, given the side.
  double jump = 0;   // The least difference between the sides.
  std::unique_ptr<Piece> below;
  std::unique_ptr<Piece> above;

  // A side gives way to the other where `islands` says so, given the piece and both values.
  template <class Number, class Test = NoIslands>
  Number at(const double* point, std::size_t dimension, const Test& islands = {}) const {
    if (below) {
      const bool upper = fit.spline(point) > 0;
      Number own = (upper ? above : below)->template at<Number>(point, dimension, islands);
      if (islands.is_confirmed(*this, plain(own))) {
        return own;
      }
      Number other = (upper ? below : above)->template at<Number>(point, dimension, islands);
      return islands.is_island(*this, plain(own), plain(other)) ? other : own;
    }
    const auto spline = [&](double* gradient) { return fit.spline(point, gradient); };
    return bounded(differentiated<Number>(dimension, spline), lowest, highest);
  }

  template <class Visit>
  void for_each_spline(const Visit& visit) const {
    visit(fit);
    if (below) {
      below->for_each_spline(visit);
      above->for_each_spline(visit);
    }
  }
};

Piece fit_piece(const Cloud& cloud, const Metric& metric);

// Whether the cloud has exactly two distinct values.
bool is_two_valued(const Cloud& cloud);

}  // namespace annr::detail::local
