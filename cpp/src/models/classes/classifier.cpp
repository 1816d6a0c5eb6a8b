#include "models/classes/classifier.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/call_scope.h"
#include "numeric/dimension.h"
#include "numeric/normal.h"
#include "space/batch.h"

namespace annr::detail {
namespace {

// The classes of so many neighbours may claim a point: enough that a thin one is seldom missed.
std::size_t neighbourhood_size(std::size_t dimension) { return 8 * (dimension + 1); }

// The nearest of them only, since each pair costs a fit. Few more meet in one place.
constexpr std::size_t kMaxClasses = 6;

// A part is fitted with as many points again from around it, so that borders agree where parts
// meet. The cost of a fit for each point grows with the square of this.
std::size_t part_size(std::size_t dimension) { return std::min<std::size_t>(50 * dimension, 400); }

}  // namespace

Classifier::Classifier(const Torus& torus, std::vector<double> points, std::vector<Label> labels,
                       const Classifier* earlier)
    : points_(std::move(points)),
      labels_(std::move(labels)),
      index_(torus),
      order_(labels_.size()),
      parts_{{0, labels_.size()}} {
  index_.insert(0, points_.data(), labels_.size());
  std::iota(order_.begin(), order_.end(), PointId{0});
  if (labels_.size() > kMaxGlobalPoints) {
    divide(0);
  } else if (earlier != nullptr) {
    for (const auto& [key, border] : earlier->borders_) {
      borders_[key].separator = border.separator;
    }
  }
}

// At the median of the longest side.
void Classifier::divide(std::size_t part) {
  const std::size_t dimension = index_.torus().dimension();
  const auto [begin, end] = std::pair(parts_[part].begin, parts_[part].end);
  if (end - begin <= part_size(dimension)) {
    return;
  }
  const auto by = [this](std::size_t axis) {
    return [this, axis](PointId a, PointId b) { return point(a)[axis] < point(b)[axis]; };
  };
  PointId* rows = order_.data();
  Coordinates sides;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const auto [lowest, highest] = std::minmax_element(rows + begin, rows + end, by(axis));
    sides[axis] = point(*highest)[axis] - point(*lowest)[axis];
  }
  const auto axis = static_cast<std::size_t>(
      std::max_element(sides.data(), sides.data() + dimension) - sides.data());
  const std::size_t middle = (begin + end) / 2;
  std::nth_element(rows + begin, rows + middle, rows + end, by(axis));
  const std::size_t lower = parts_.size();
  parts_[part] = {begin, end, axis, point(rows[middle])[axis], lower};
  parts_.push_back({begin, middle});
  parts_.push_back({middle, end});
  divide(lower);
  divide(lower + 1);
}

std::size_t Classifier::part_of(const double* point) const {
  std::size_t part = 0;
  while (parts_[part].lower != 0) {
    part = parts_[part].lower + (point[parts_[part].axis] < parts_[part].split ? 0 : 1);
  }
  return part;
}

// A part's points and all their neighbours, in order.
std::vector<PointId> Classifier::rows_around(const Part& part) const {
  std::vector<PointId> rows(order_.data() + part.begin, order_.data() + part.end);
  std::vector<Neighbour> found;
  for (std::size_t i = part.begin; i < part.end && parts_.size() > 1; ++i) {
    index_.nearest(point(order_[i]), neighbourhood_size(index_.torus().dimension()), found);
    for (const Neighbour& neighbour : found) {
      rows.push_back(neighbour.id);
    }
  }
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

// It is positive for the lower label, and null if the part has seen neither.
const Separator* Classifier::separator(std::size_t part, Label low, Label high) const {
  std::unique_lock lock(borders_lock_);
  Border& border = borders_[{part, low, high}];
  lock.unlock();
  CallScope::poll();  // Not within the fit: some systems' call_once cannot pass an exception on.
  std::call_once(border.fitted, [&] {
    std::vector<Separator::Example> examples;
    for (const PointId row : rows_around(parts_[part])) {
      if (labels_[row] == low || labels_[row] == high) {
        examples.push_back({row, labels_[row] == low ? 1.0 : -1.0});
      }
    }
    if (!examples.empty() && !(border.separator && border.separator->examples() == examples)) {
      border.separator = std::make_shared<const Separator>(
          index_.torus(), points_.data(), std::move(examples), border.separator.get());
    }
  });
  return border.separator.get();
}

// Each class nearby is as strong as its weakest lead over another.
Classifier::Verdict Classifier::classify(const double* point) const {
  Coordinates place;
  bring_in_range(index_.torus(), point, place.data());
  std::vector<Neighbour> found;
  index_.nearest(place.data(), neighbourhood_size(index_.torus().dimension()), found);
  std::sort(found.begin(), found.end(), [](const Neighbour& a, const Neighbour& b) {
    return a.squared_distance < b.squared_distance;
  });
  std::vector<Verdict> claims;
  for (const Neighbour& neighbour : found) {
    const Label label = labels_[neighbour.id];
    if (std::none_of(claims.begin(), claims.end(),
                     [&](const Verdict& claim) { return claim.label == label; })) {
      claims.push_back({label, label, 1, nullptr});
    }
    if (claims.size() == kMaxClasses || neighbour.squared_distance == 0) {
      break;
    }
  }

  std::vector<double> leads(claims.size(), HUGE_VAL);
  const auto note = [&](std::size_t own, std::size_t other, double lead, const Separator* border) {
    if (lead < leads[own]) {
      leads[own] = lead;
      claims[own] = {claims[own].label, claims[other].label, normal_cdf(lead), border};
    }
  };
  const std::size_t part = part_of(place.data());
  for (std::size_t a = 0; a < claims.size(); ++a) {
    for (std::size_t b = 0; b < claims.size(); ++b) {
      const Separator* border = claims[a].label < claims[b].label
                                    ? separator(part, claims[a].label, claims[b].label)
                                    : nullptr;
      if (border != nullptr) {
        const Separator::Belief belief = border->belief(place.data());
        const double lead = belief.mean / std::sqrt(belief.variance + border->noise());
        note(a, b, lead, border);
        note(b, a, -lead, border);
      }
    }
  }
  Verdict best = claims[std::max_element(leads.begin(), leads.end()) - leads.begin()];
  double total = 0;
  for (const Verdict& claim : claims) {
    total += claim.chance;
  }
  best.chance = total > 0 ? best.chance / total : 1 / static_cast<double>(claims.size());
  return best;
}

}  // namespace annr::detail
