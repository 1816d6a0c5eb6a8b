#include "models/classes/feasibility.h"

#include <algorithm>
#include <utility>

#include "models/classes/classifier.h"

namespace annr::detail {
namespace {

constexpr Label kKnown = 0;
constexpr Label kFailed = 1;

}  // namespace

Feasibility::Feasibility(const Frame& frame, const Workers& workers,
                         const std::vector<double>& known, const std::vector<double>& failed)
    : workers_(workers), dimension_(frame.dimension()) {
  if (failed.empty()) {
    return;
  }
  std::vector<double> points = known;
  points.insert(points.end(), failed.begin(), failed.end());
  std::vector<Label> labels(known.size() / dimension_, kKnown);
  labels.resize(points.size() / dimension_, kFailed);
  classifier_ = std::make_unique<Classifier>(Torus(frame), std::move(points), std::move(labels));
}

Feasibility::~Feasibility() = default;

void Feasibility::chance(const double* points, std::size_t count, double* chances) const {
  if (!classifier_) {
    std::fill_n(chances, count, 1.0);
    return;
  }
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t row = begin; row < end; ++row) {
      const Classifier::Verdict verdict = classifier_->classify(points + row * dimension_);
      chances[row] = verdict.label == kKnown ? verdict.chance : 1 - verdict.chance;
    }
  };
  workers_.for_each(count, Classifier::kMicroseconds, task);
}

}  // namespace annr::detail
