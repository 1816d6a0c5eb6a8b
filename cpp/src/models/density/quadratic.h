#pragma once

#include "numeric/matrix.h"

namespace annr::detail {

// The terms of a quadratic, the constant aside: as many of them as there are points to fit.
class Quadratic {
 public:
  Quadratic(Index dimension, Index points);

  Index terms() const { return terms(form_); }

  // Whether it has the cross terms, so that it can be any Gaussian's logarithm.
  bool is_full() const { return form_ == Form::Full; }

  // The points that a fit of these terms should have.
  Index points_needed() const { return points_needed(form_); }

  // A column for each term.
  Matrix basis(const Table& points) const;

  // The weighted sum of the terms. Adds its gradient to `gradient`, unless that is null.
  double sum(const Vector& weights, const double* point, double* gradient) const;

 private:
  enum class Form { Constant, Round, Diagonal, Full };

  Index terms(Form form) const;
  Index points_needed(Form form) const;

  // Calls visit(term, i, j) for each product of the coordinates i and j.
  template <class Visit>
  void for_each_product(const Visit& visit) const;

  Index dimension_;
  Form form_ = Form::Constant;
};

}  // namespace annr::detail
