#include "models/density/log_densities.h"

#include <atomic>
#include <limits>
#include <numeric>
#include <utility>

#include "models/density/log_density.h"
#include "space/index/point_index.h"

namespace annr::detail {

struct LogDensities::Fits {
  // It takes no lock, since a fit may call the user's Domain::where. Threads that race make the
  // same fit, and one of them is kept.
  struct Slot {
    Slot() = default;
    Slot(const Slot&) = delete;
    Slot& operator=(const Slot&) = delete;
    ~Slot() { delete fit.load(); }

    std::atomic<const LogDensity*> fit{nullptr};
  };

  explicit Fits(const Samples& samples) : index(samples.dimension), slots(samples.outputs) {
    index.insert(0, samples.points.data(), samples.size());
  }

  PointIndex index;
  std::vector<Slot> slots;
};

LogDensities::LogDensities(const Samples& samples, const Frame& frame, const Workers& workers)
    : Model(samples), frame_(frame), workers_(workers) {}

void LogDensities::catch_up() {
  fits_ = std::make_shared<Fits>(samples());
  outputs_.resize(samples().outputs);
  std::iota(outputs_.begin(), outputs_.end(), 0);
}

std::unique_ptr<const Model> LogDensities::select(const std::vector<std::size_t>& outputs) const {
  auto view = std::make_unique<LogDensities>(samples(), frame_, workers_);
  view->fits_ = fits_;
  view->outputs_ = outputs;
  return view;
}

const LogDensity& LogDensities::fit_of(std::size_t output) const {
  std::atomic<const LogDensity*>& slot = fits_->slots[output].fit;
  const LogDensity* fit = slot.load();
  if (fit == nullptr) {
    auto made = std::make_unique<const LogDensity>(frame_, samples(), output, workers_);
    if (slot.compare_exchange_strong(fit, made.get())) {
      fit = made.release();
    }
  }
  return *fit;
}

Table LogDensities::table_of(const double* points, std::size_t count) const {
  return Table::Map(points, as_index(count), as_index(frame_.dimension()));
}

// The fits discount deep values, yet a value without noise is known where it was told.
void LogDensities::restore_exact(const double* point, double* values, double* deviations) const {
  const PointId row = fits_->index.nearest(point, std::numeric_limits<double>::min()).id;
  for (std::size_t column = 0; row != kNoPoint && column < outputs_.size(); ++column) {
    if (samples().is_exact(row, outputs_[column])) {
      values[column] = samples().value(row)[outputs_[column]];
      if (deviations != nullptr) {
        deviations[column] = 0;
      }
    }
  }
}

void LogDensities::predict(const double* points, std::size_t count, double* values,
                           double* deviations) const {
  const Table places = table_of(points, count);
  const std::size_t width = outputs_.size();
  for (std::size_t column = 0; column < width; ++column) {
    const LogDensity& fit = fit_of(outputs_[column]);
    Table::Map(values, places.rows(), as_index(width)).col(as_index(column)) = fit.predict(places);
    if (deviations != nullptr) {
      Table::Map(deviations, places.rows(), as_index(width)).col(as_index(column)) =
          fit.deviations(places);
    }
  }
  for (std::size_t row = 0; row < count; ++row) {
    restore_exact(&places(as_index(row), 0), values + row * width,
                  deviations == nullptr ? nullptr : deviations + row * width);
  }
}

PointPredictor LogDensities::point_predictor() const {
  std::vector<PointPredictor> each;
  each.reserve(outputs_.size());
  for (const std::size_t output : outputs_) {
    each.push_back(fit_of(output).point_predictor());
  }
  return [this, each = std::move(each)](const double* point, double* values) {
    for (std::size_t column = 0; column < each.size(); ++column) {
      each[column](point, values + column);
    }
    restore_exact(point, values, nullptr);
  };
}

void LogDensities::gradient(const double* points, std::size_t count, double* gradients) const {
  const Table places = table_of(points, count);
  auto all = Table::Map(gradients, places.rows(), as_index(outputs_.size()) * places.cols());
  for (std::size_t column = 0; column < outputs_.size(); ++column) {
    all.middleCols(as_index(column) * places.cols(), places.cols()) =
        fit_of(outputs_[column]).gradients(places);
  }
}

std::vector<double> LogDensities::estimate_error() const {
  std::vector<double> errors;
  errors.reserve(outputs_.size());
  for (const std::size_t output : outputs_) {
    errors.push_back(fit_of(output).estimate_error());
  }
  return errors;
}

std::vector<double> LogDensities::noise() const {
  std::vector<double> levels;
  levels.reserve(outputs_.size());
  for (const std::size_t output : outputs_) {
    levels.push_back(fit_of(output).noise());
  }
  return levels;
}

void LogDensities::fit_all() const {
  for (const std::size_t output : outputs_) {
    fit_of(output).fit_all();
  }
}

}  // namespace annr::detail
