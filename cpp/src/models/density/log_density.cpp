#include "models/density/log_density.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/density/density_error.h"
#include "models/density/prior.h"
#include "numeric/dimension.h"
#include "space/embedding.h"

namespace annr::detail {
namespace {

// A typical prediction's time, by which batches are cut up for the threads.
constexpr double kMicroseconds = 5;

// The places whose deviations are computed together.
constexpr Index kStrip = 64;

// They give the mean error to a twentieth.
constexpr Index kErrorWalkers = 512;

Walkers error_walkers(const ExpertMixture& mixture) {
  Random random(1);
  return draw_walkers(mixture, kErrorWalkers, 1, kNegligibleChance, random);
}

// Calls task(first, count) for strips of the rows.
template <class Task>
void for_strips(const Workers& workers, Index rows, const Task& task) {
  workers.for_each(as_size((rows + kStrip - 1) / kStrip), kStrip * kMicroseconds,
                   [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                     for (Index strip = as_index(begin); strip < as_index(end); ++strip) {
                       task(strip * kStrip, std::min(kStrip, rows - strip * kStrip));
                     }
                   });
}

}  // namespace

LogDensity::LogDensity(const Frame& frame, const Samples& samples, std::size_t output,
                       const Workers& workers)
    : frame_(frame), workers_(workers), noise_(samples.noise_of(output).level) {
  const CensoredLogs censored(frame, samples, output);
  if (censored.finite.size() == 0) {
    return;
  }
  const ExpertMixture& mixture =
      mixture_.emplace(frame, workers, censored, ExpertMixture::Purpose::Predict, nullptr);
  floor_ = mixture.censored().floor();
  if (censored.finite.noise.estimated) {
    for (const ExpertMixture::Expert& expert : mixture.experts()) {
      noise_ += expert.share * expert.peak.tuning().noise;
    }
  }
  if (suits_warped(censored.finite)) {
    const Walkers walkers = error_walkers(mixture);
    warped_ = better_warped(frame, workers, censored, walkers,
                            mean_error(mixture, walkers, mixture.deviations(walkers.places)));
    floor_ = warped_ ? censored.floor() : floor_;
  }
}

double LogDensity::without_prior(const double* point, double log) const {
  return log == floor_ ? log : log - frame_.log_density(point);
}

Vector LogDensity::predict(const Table& places) const {
  Vector logs = Vector::Constant(places.rows(), floor_);
  if (warped_) {
    warped_->predict(places.data(), as_size(places.rows()), logs.data(), nullptr);
  } else if (mixture_) {
    for_strips(workers_, places.rows(), [&](Index first, Index count) {
      for (Index row = first; row < first + count; ++row) {
        logs[row] = mixture_->predict(&places(row, 0));
      }
    });
  }
  for (Index row = 0; row < places.rows(); ++row) {
    logs[row] = without_prior(&places(row, 0), logs[row]);
  }
  return logs;
}

PointPredictor LogDensity::point_predictor() const {
  if (warped_) {
    return [this, predict = warped_->point_predictor()](const double* point, double* log) {
      predict(point, log);
      *log = without_prior(point, *log);
    };
  }
  return [this](const double* point, double* log) {
    *log = mixture_ ? without_prior(point, mixture_->predict(point)) : floor_;
  };
}

Vector LogDensity::deviations(const Table& places) const {
  Vector result = Vector::Constant(places.rows(), HUGE_VAL);
  if (warped_) {
    Vector logs(places.rows());
    warped_->predict(places.data(), as_size(places.rows()), logs.data(), result.data());
  } else if (mixture_) {
    for_strips(workers_, places.rows(), [&](Index first, Index count) {
      result.segment(first, count) = mixture_->deviations(places.middleRows(first, count));
      for (Index row = first; row < first + count; ++row) {
        result[row] = with_border(result[row], mixture_->chance(&places(row, 0)));
      }
    });
  }
  // Far outside the domain the fit levels off, which a log density does not.
  const Embedding embedding(frame_);
  for (Index row = 0; row < places.rows(); ++row) {
    Coordinates distances;
    result[row] =
        embedding.overshoot(&places(row, 0), distances.data()) > 0 ? HUGE_VAL : result[row];
  }
  return result;
}

Table LogDensity::gradients(const Table& places) const {
  Table slopes = Table::Zero(places.rows(), places.cols());
  if (warped_) {
    warped_->gradient(places.data(), as_size(places.rows()), slopes.data());
  } else if (mixture_) {
    for_strips(workers_, places.rows(), [&](Index first, Index count) {
      for (Index row = first; row < first + count; ++row) {
        mixture_->predict(&places(row, 0), &slopes(row, 0));
      }
    });
  }
  const Vector logs = frame_.has_distribution() ? predict(places) : Vector();
  for (Index row = 0; row < logs.size(); ++row) {
    add_prior_gradient(frame_, &places(row, 0), logs[row] == floor_ ? 0 : -1, &slopes(row, 0));
  }
  return slopes;
}

double LogDensity::estimate_error() const {
  if (!mixture_ || mixture_->has_new_mode()) {
    return 1;
  }
  const Walkers walkers = error_walkers(*mixture_);
  const double unseen = unseen_support(*mixture_);
  if (warped_) {
    return std::min(warped_->error(walkers) + unseen, 1.0);
  }
  const double own = mean_error(*mixture_, walkers, mixture_->deviations(walkers.places));
  return std::min(confirmed_error(*mixture_, own, workers_) + unseen, 1.0);
}

void LogDensity::fit_all() const {
  if (warped_) {
    warped_->fit_all();
  }
}

}  // namespace annr::detail
