#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "space/index/torus.h"

namespace annr::detail {

// The border between two classes: the zero set of a Gaussian process g with a Matern 5/2 kernel,
// where an example on the side y = 1 or -1 has the probit likelihood
//
//   P(y | g(x)) = Phi(y g(x) / sqrt(noise)).
//
// It is fitted by expectation propagation (Minka, 2001), and its length on each axis and its noise
// by the evidence. Const members may run side by side.
class Separator {
 public:
  struct Example {
    std::uint32_t id;  // Examples come in order of it.
    double side;       // 1 or -1.

    bool operator==(const Example& other) const { return id == other.id && side == other.side; }
  };

  // The process at one point.
  struct Belief {
    double mean;
    double variance;
  };

  // Example i is at row `id` of `points`. A fit to most of the same examples makes a quick start.
  Separator(const Torus& torus, const double* points, std::vector<Example> examples,
            const Separator* earlier);
  Separator(const Separator&) = delete;
  Separator& operator=(const Separator&) = delete;
  ~Separator();

  const std::vector<Example>& examples() const;

  // The variance of the noise that blurs the border.
  double noise() const;

  Belief belief(const double* point) const;

  // It does not allocate.
  double mean(const double* point) const;

  // Returns the mean, and writes its gradient.
  double slope(const double* point, double* gradient) const;

 private:
  class Fit;
  std::unique_ptr<Fit> fit_;
  std::size_t next_trial_;  // The number of examples from which other starts may be tried again.
};

}  // namespace annr::detail
