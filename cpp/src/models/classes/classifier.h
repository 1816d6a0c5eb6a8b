#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>
#include <vector>

#include "models/classes/separator.h"
#include "space/index/point_index.h"

namespace annr::detail {

using Label = std::uint32_t;

// Tells classes apart by a Separator for each pair, fitted when first needed. Each border runs on
// smoothly past its ends, so three meet in a point, and a thin class is the room between two.
// Const members may run side by side.
class Classifier {
 public:
  struct Verdict {
    Label label;
    Label runner_up;          // The label itself if it has none.
    double chance;            // That the label is right.
    const Separator* border;  // Between the two, or null; it lasts as long as the classifier.
  };

  // Up to so many points, each border is one fit; beyond, it is fitted part by part.
  static constexpr std::size_t kMaxGlobalPoints = 1500;

  // There is a point for each label, and at least one. `earlier` is null, or had the first of the
  // same points; it saves time, and changes the result a little.
  Classifier(const Torus& torus, std::vector<double> points, std::vector<Label> labels,
             const Classifier* earlier = nullptr);

  // At a known point, the label is its own.
  Verdict classify(const double* point) const;

  // The rough cost of that, fits apart.
  static constexpr double kMicroseconds = 20;

 private:
  // A node of the k-d tree that divides space into parts.
  struct Part {
    std::size_t begin;  // Of its points in order_.
    std::size_t end;
    std::size_t axis = 0;
    double split = 0;
    std::size_t lower = 0;  // The lower child, which the upper follows; 0 for a leaf.
  };

  struct Border {
    std::once_flag fitted;
    std::shared_ptr<const Separator> separator;  // Until then, an earlier one or null.
  };

  const double* point(std::size_t row) const { return &points_[row * index_.torus().dimension()]; }
  void divide(std::size_t part);
  std::size_t part_of(const double* point) const;
  std::vector<PointId> rows_around(const Part& part) const;
  const Separator* separator(std::size_t part, Label low, Label high) const;

  std::vector<double> points_;
  std::vector<Label> labels_;
  PointIndex index_;
  std::vector<PointId> order_;
  std::vector<Part> parts_;
  mutable std::mutex borders_lock_;
  mutable std::map<std::tuple<std::size_t, Label, Label>, Border> borders_;
};

}  // namespace annr::detail
