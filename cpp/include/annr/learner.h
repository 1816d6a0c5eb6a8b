#pragma once

#include <annr/domain.h>
#include <annr/export.h>
#include <annr/options.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <vector>

namespace annr {

/// Thrown by ask() when floating point leaves too few new points in the domain.
class ANNR_EXPORT DomainExhausted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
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

  explicit Learner(Domain domain, const Options& options = {});
  Learner(Learner&& other) noexcept;
  Learner& operator=(Learner&& other) noexcept;
  Learner(const Learner&) = delete;
  Learner& operator=(const Learner&) = delete;
  ~Learner();

  /// New points, distinct from all known, failed and pending ones. They become pending.
  std::vector<double> ask(std::size_t count = 1);

  /// Records evaluations, asked for or not. A point fails if any of its outputs is NaN or
  /// infinite (with Options::log, minus infinity is a valid zero). Telling a point again replaces
  /// its value or its failure, but a failure never replaces a value. The first valid value fixes
  /// outputs().
  void tell(const double* points, const double* values, std::size_t count, std::size_t outputs);
  void tell(const std::vector<double>& points, const std::vector<double>& values);
  void tell(const std::vector<double>& point, double value);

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

  /// Predicts with the given predictor, or with that of the options. Points may lie outside the
  /// domain. `values` has room for `count * outputs()` numbers.
  void predict(const double* points, std::size_t count, double* values,
               std::optional<Predictor> predictor = {}) const;
  std::vector<double> predict(const std::vector<double>& points,
                              std::optional<Predictor> predictor = {}) const;

  /// The mean absolute error over the domain of each output, estimated from held-out residuals.
  std::vector<double> estimate_error(std::optional<Predictor> predictor = {}) const;

  /// The known points and their values, in the order told. Telling them, and
  /// failed(), to a new learner restarts a run.
  std::vector<double> points() const;
  std::vector<double> values() const;
  std::vector<double> failed() const;
  std::vector<double> pending() const;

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
