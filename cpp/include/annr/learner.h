#pragma once

#include <annr/domain.h>
#include <annr/export.h>
#include <annr/options.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

namespace annr {

/// Thrown by ask() when too few new points are left: on integer axes, among the candidates, or in
/// floating point.
class ANNR_EXPORT DomainExhausted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Predicted values, and the standard deviation of each one's error.
struct Prediction {
  std::vector<double> values;
  std::vector<double> deviations;
};

/// What a function returns if it knows the standard deviation of each of its values.
struct Noisy {
  Noisy(double value, double deviation) : values{value}, deviations{deviation} {}
  Noisy(std::vector<double> all_values, std::vector<double> all_deviations)
      : values(std::move(all_values)), deviations(std::move(all_deviations)) {}

  std::vector<double> values;
  std::vector<double> deviations;
};

/// Learns a function on a domain by choosing where to evaluate it.
///
/// Arrays are row-major: dimension() numbers to a point, outputs() numbers to a value. Every
/// member may be called from any thread, and predictions run side by side. Bad arguments throw
/// std::invalid_argument and change nothing.
class ANNR_EXPORT Learner {
 public:
  using Function = std::function<double(const std::vector<double>&)>;
  using VectorFunction = std::function<std::vector<double>(const std::vector<double>&)>;
  using NoisyFunction = std::function<Noisy(const std::vector<double>&)>;

  explicit Learner(Domain domain, const Options& options = {});
  Learner(Learner&& other) noexcept;
  Learner& operator=(Learner&& other) noexcept;
  Learner(const Learner&) = delete;
  Learner& operator=(const Learner&) = delete;
  ~Learner();

  /// New points, distinct from all known, failed and pending ones. They become pending.
  std::vector<double> ask(std::size_t count = 1);

  /// The same, chosen from `rows` candidates. Those outside the domain are passed over.
  std::vector<double> ask_among(std::size_t count, const double* candidates, std::size_t rows);
  std::vector<double> ask_among(std::size_t count, const std::vector<double>& candidates);

  /// Records evaluations, asked for or not. A point fails if any of its outputs is NaN or
  /// infinite (with Options::log, minus infinity is a valid zero). Telling a point again replaces
  /// its value or its failure, but a failure never replaces a value; with noise, a point's values
  /// are averaged. The first valid value fixes outputs(). A pending point that comes back rounded
  /// is recorded as told, and is no longer pending.
  void tell(const double* points, const double* values, std::size_t count, std::size_t outputs);
  void tell(const std::vector<double>& points, const std::vector<double>& values);
  void tell(const std::vector<double>& point, double value);

  /// The same, with a standard deviation for each value. It is in the value's own units, even with
  /// Options::relative, and replaces Options::noise for that value. A point's values are weighed by
  /// their inverse variances, so an exact one outweighs all others.
  void tell(const std::vector<double>& points, const std::vector<double>& values,
            const std::vector<double>& deviations);
  void tell(const std::vector<double>& point, double value, double deviation);

  /// Takes back all values and failures of these points, as if they had never been evaluated.
  void forget(const std::vector<double>& points);

  /// Records points at which the function gave no value.
  void tell_failed(const std::vector<double>& points);

  /// Takes back pending points; their regions are open to the search again.
  void withdraw(const std::vector<double>& points);

  /// Marks points as being evaluated, as if ask() had returned them. Points that are already
  /// known, failed or pending stay so.
  void reserve(const std::vector<double>& points);

  /// Asks, evaluates and tells until a limit is reached. If `f` throws, its point is withdrawn
  /// and the exception passes on.
  StopReason run(const Function& f, const Limits& limits);
  StopReason run(const VectorFunction& f, const Limits& limits);
  StopReason run(const NoisyFunction& f, const Limits& limits);

  /// Predicts with the given predictor, or with that of the options. Points may lie outside the
  /// domain. `values` has room for `count * outputs()` numbers.
  void predict(const double* points, std::size_t count, double* values,
               std::optional<Predictor> predictor = {}) const;
  std::vector<double> predict(const std::vector<double>& points,
                              std::optional<Predictor> predictor = {}) const;

  /// Predicts with error bars: two deviations to either side should hold the true value 95 times
  /// in 100. Not for labels.
  Prediction predict_with_deviations(const std::vector<double>& points,
                                     std::optional<Predictor> predictor = {}) const;

  /// The prediction's gradient in the user's units: dimension() numbers for each output of each
  /// point, with 0 on fixed axes. Not for Predictor::Nearest, nor for labels.
  std::vector<double> gradient(const std::vector<double>& points,
                               std::optional<Predictor> predictor = {}) const;

  /// The mean absolute error over the domain of each output, estimated from held-out residuals.
  /// With Options::relative it is the relative error, and with labels the share that is wrong.
  std::vector<double> estimate_error(std::optional<Predictor> predictor = {}) const;

  /// The chance that the function gives a value at each point, judged by where it has and where it
  /// has failed. It is 0 outside the domain, and 1 inside until a point has failed.
  std::vector<double> feasible(const std::vector<double>& points) const;

  /// The standard deviation of each output's noise, as given or as estimated; 0 for exact values.
  std::vector<double> noise() const;

  /// The known points and their values, in the order told. Telling them, and
  /// failed(), to a new learner restarts a run. With noise a value is the mean of those told.
  std::vector<double> points() const;
  std::vector<double> values() const;
  std::vector<double> failed() const;
  std::vector<double> pending() const;

  /// The standard deviation of each of values() that was told with one, and NaN for the others.
  std::vector<double> deviations() const;

  std::size_t known_count() const;
  std::size_t failed_count() const;
  std::size_t pending_count() const;
  std::size_t dimension() const;
  std::size_t outputs() const;  ///< 0 until a valid value is told.
  const Domain& domain() const;

  /// The options with which a new learner continues this one: the seed is filled in, and so is
  /// `lam` once Strategy::Paper has fixed it.
  Options options() const;

  /// The score of the best candidate; infinite during the initial design and for
  /// Strategy::Uniform.
  double max_score();

  /// The lifting coefficient in force; empty while the heuristic has seen no two different values.
  std::optional<double> lam() const;

  /// Long calls run `check` every few milliseconds on the calling thread. If it throws, the call
  /// ends with that exception and the learner stays usable. `check` may read points and values.
  /// Set it before sharing the learner between threads.
  void set_interrupt_check(std::function<void()> check);

 private:
  friend struct LearnerAccess;
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace annr
