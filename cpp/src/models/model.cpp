#include "models/model.h"

#include <algorithm>
#include <utility>

namespace annr::detail {
namespace {

// Asks a model for all its outputs, and keeps some.
class Selection final : public Model {
 public:
  Selection(const Model& whole, std::vector<std::size_t> outputs)
      : Model(whole.samples()), whole_(whole), outputs_(std::move(outputs)) {}

  void catch_up() override {}

  void predict(const double* points, std::size_t count, double* values,
               double* deviations) const override {
    in_batches(points, count, 1, [&](const double* batch, std::size_t first, std::size_t size) {
      std::vector<double> all(size * samples().outputs);
      std::vector<double> all_deviations(deviations != nullptr ? all.size() : 0);
      whole_.predict(batch, size, all.data(),
                     deviations != nullptr ? all_deviations.data() : nullptr);
      keep(all, 1, values + first * outputs_.size());
      if (deviations != nullptr) {
        keep(all_deviations, 1, deviations + first * outputs_.size());
      }
    });
  }

  void gradient(const double* points, std::size_t count, double* gradients) const override {
    const std::size_t width = samples().dimension;
    in_batches(points, count, width, [&](const double* batch, std::size_t first, std::size_t size) {
      std::vector<double> all(size * samples().outputs * width);
      whole_.gradient(batch, size, all.data());
      keep(all, width, gradients + first * outputs_.size() * width);
    });
  }

  std::vector<double> estimate_error() const override {
    return take_rows(whole_.estimate_error(), 1, outputs_);
  }
  std::vector<double> noise() const override { return take_rows(whole_.noise(), 1, outputs_); }
  void fit_all() const override { whole_.fit_all(); }

  std::unique_ptr<const Model> select(const std::vector<std::size_t>& outputs) const override {
    return whole_.select(outputs);
  }

 private:
  // Bounds the memory that the unwanted outputs take.
  static constexpr std::size_t kNumbersPerBatch = std::size_t{1} << 22U;

  template <class Use>
  void in_batches(const double* points, std::size_t count, std::size_t width, Use use) const {
    const std::size_t batch = 1 + kNumbersPerBatch / (samples().outputs * width);
    for (std::size_t first = 0; first < count; first += batch) {
      use(points + first * samples().dimension, first, std::min(batch, count - first));
    }
  }

  void keep(const std::vector<double>& all, std::size_t width, double* kept) const {
    for (std::size_t start = 0; start < all.size(); start += samples().outputs * width) {
      for (const std::size_t output : outputs_) {
        kept = std::copy_n(&all[start + output * width], width, kept);
      }
    }
  }

  const Model& whole_;
  std::vector<std::size_t> outputs_;
};

}  // namespace

PointPredictor Model::point_predictor() const {
  return [this](const double* point, double* values) { predict(point, 1, values, nullptr); };
}

std::unique_ptr<const Model> Model::select(const std::vector<std::size_t>& outputs) const {
  return std::make_unique<Selection>(*this, outputs);
}

}  // namespace annr::detail
