#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "models/smooth/ensemble.h"
#include "space/index/point_index.h"

namespace annr::detail {

// Tells gross errors from narrow features of f.
//
// Outliers mask each other, so all suspects are left out of a fit and then tested against it (Hadi
// and Simonoff, 1993). Gross errors strike independently of place; a peak, a jump or loud noise
// disturbs the neighbours too. So a value that fails is discarded only if no more of its neighbours
// are disturbed than the rate of outliers explains.
class OutlierTest {
 public:
  enum class Verdict { Keep, Discard, Reconsider };

  // `fit` is a new ensemble of the rows, with a process. The outliers leave both.
  OutlierTest(local::Rows& rows, std::unique_ptr<Ensemble>& fit, const Assumptions& assumptions,
              const Ensemble::Resources& resources);

  // For the next row, which `fit` does not have yet. Reconsider means that it confirms a value that
  // was discarded.
  Verdict judge(const double* point, double value, double noise_share, Ensemble& fit);

  // The error to expect at a point because the outlier beside it may have been f's value.
  double doubt(const double* point) const;

 private:
  void measure(Ensemble& fit, const std::vector<bool>& left_out);
  bool add_suspects(std::vector<bool>& suspects);
  std::vector<std::size_t> gross_errors(const std::vector<std::size_t>& rows, const Ensemble& fit);
  void discard(const std::vector<std::size_t>& gross);
  std::vector<std::size_t> neighbours(std::size_t row, std::size_t rings = 1);
  bool stands_out(std::size_t row);
  bool is_across_jump(std::size_t row);
  std::vector<std::size_t> witnesses(std::size_t row);
  std::size_t witnesses_needed(std::size_t outliers) const;
  double size(std::size_t row) const;

  const Workers& workers_;
  local::Rows rows_;
  PointIndex index_;   // Catches up when it is needed.
  Forecast forecast_;  // Spares most later rows a closer look.
  std::vector<double> residuals_;
  double scale_ = 0;  // Their robust standard deviation, for a noise share of 1.
  std::vector<bool> discarded_;
  std::size_t outliers_ = 0;
};

}  // namespace annr::detail
