#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "check.h"
#include "kernels/dense.h"
#include "kernels/held_out.h"
#include "models/linear/weighted_mean.h"
#include "numeric/matrix.h"
#include "numeric/random.h"
#include "space/batch.h"

namespace {

using namespace annr::detail;

Table random_points(Index size, Index dimension) {
  Random random(static_cast<std::uint64_t>(size));
  return Table::NullaryExpr(size, dimension, [&] { return 2 * random.uniform() - 1; });
}

}  // namespace

TEST_CASE("the Cholesky factor multiplies back to its matrix, and solves the rows below it") {
  for (const Index size : {1, 3, 8, 9, 31, 70}) {
    const Table root = random_points(size + 1, 2 * size);
    const Matrix whole = root.lazyProduct(root.transpose());
    const std::size_t stride = padded(static_cast<std::size_t>(size) + 1);
    Matrix factor = Matrix::Zero(static_cast<Index>(stride), static_cast<Index>(stride));
    factor.topLeftCorner(size + 1, size) = whole.leftCols(size);
    CHECK(cholesky(factor.data(), static_cast<std::size_t>(size), stride));
    const Matrix lower = factor.topLeftCorner(size + 1, size).triangularView<Eigen::Lower>();
    CHECK_NEAR((lower.lazyProduct(lower.transpose()) - whole).leftCols(size).norm(), 0, 1e-11);
  }
}

TEST_CASE("the Cholesky factorisation refuses an indefinite matrix") {
  Matrix matrix = Matrix::Identity(kLanes, kLanes);
  matrix(1, 0) = 2;
  CHECK(!cholesky(matrix.data(), 2, kLanes));
}

TEST_CASE("a held-out fit predicts a plane from its neighbours, and fails without any") {
  const Table points = random_points(23, 3);
  const Vector centre = Vector::Constant(3, 0.1);
  HeldOutFit fit(3, 0.7);
  fit.start(centre.data(), 1);
  CHECK(!fit.solve());
  for (Index row = 0; row < points.rows(); ++row) {
    const double value = points.row(row).sum();
    fit.add(&points(row, 0), &value);
  }
  CHECK(fit.solve());
  CHECK_NEAR(fit.prediction(0), centre.sum(), 0.02);
}

TEST_CASE("a weighted mean keeps plateaus exact and ignores what has no weight") {
  WeightedMean mean;
  mean.add(0, -std::numeric_limits<double>::infinity());
  for (const double weight : {0.1, 0.7, 1e-9, 0.3}) {
    mean.add(weight, 0.1);
  }
  CHECK(mean.value() == 0.1);
}

TEST_CASE("grouping is a stable sort, for small and large keys") {
  using Keys = std::vector<std::size_t>;
  CHECK(group_by({}).empty());
  CHECK(group_by({2, 0, 2, 1, 0}) == Keys{1, 4, 3, 0, 2});
  CHECK(group_by({2000, 0, 2000, 1, 0}) == Keys{1, 4, 3, 0, 2});
}
