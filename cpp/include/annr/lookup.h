#pragma once

#include <annr/export.h>
#include <annr/learner.h>
#include <annr/options.h>

#include <cstddef>
#include <memory>
#include <optional>

namespace annr {

/// A learner's predictions, frozen and fitted in advance, for the inner loop of a simulator.
///
/// It gives the same numbers as Learner::predict, one point at a time. It holds its own copy of the
/// evaluations, so the learner may change or be destroyed afterwards. One object serves one thread
/// at a time; give each thread a copy, which is cheap and shares the fit.
///
/// With Predictor::Smooth or Predictor::Nearest, a look-up allocates nothing and takes no lock. The
/// exceptions are labels, log densities, and a smooth model too large for its cache of patches.
class ANNR_EXPORT Lookup {
 public:
  /// Fits the given predictor, or that of the learner's options, on Options::threads threads.
  /// Throws std::invalid_argument if the learner has no value yet.
  explicit Lookup(const Learner& learner, std::optional<Predictor> predictor = {});
  Lookup(const Lookup& other);
  Lookup& operator=(const Lookup& other);
  Lookup(Lookup&& other) noexcept;
  Lookup& operator=(Lookup&& other) noexcept;
  ~Lookup();

  /// Reads dimension() coordinates and writes outputs() values. Throws std::invalid_argument for a
  /// point that Learner::predict would refuse, such as one with a NaN.
  void predict(const double* point, double* values);

  /// The same for a function with one output; throws std::invalid_argument if it has more.
  double operator()(const double* point);

  std::size_t dimension() const;
  std::size_t outputs() const;

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace annr
