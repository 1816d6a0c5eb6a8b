#include "export/tree.h"

#include <algorithm>

#include "numeric/dimension.h"

namespace annr::detail::table {

double Node::operator()(const double* u) const {
  if (kind == Kind::Leaf) {
    return polynomial(u);
  }
  if (kind == Kind::Cut) {
    return (polynomial(u) > 0 ? *high : *low)(u);
  }
  const double weight = ramp(u);
  const double above = weight > 0 ? (kind == Kind::Seam ? *low : *high)(u) : 0;
  if (weight == 1) {
    return above;
  }
  if (kind == Kind::Split) {
    return weight * above + (1 - weight) * (*low)(u);
  }
  Coordinates beyond;
  std::copy_n(u, polynomial.center.size(), beyond.data());
  beyond[ramp.axis] += 1;
  return weight * above + (1 - weight) * (*low)(beyond.data());
}

std::size_t Node::size() const {
  const std::size_t own = kind == Kind::Leaf || kind == Kind::Cut
                              ? polynomial.terms.size() + 2 * polynomial.center.size()
                              : 2;
  return own + (low ? low->size() : 0) + (high ? high->size() : 0);
}

}  // namespace annr::detail::table
