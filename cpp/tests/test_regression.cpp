#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "check.h"
#include "kernels/fitting.h"
#include "kernels/likelihood_slopes.h"
#include "kernels/neighbour_graph.h"
#include "numeric/random.h"
#include "space/index/kernels.h"

namespace {

using namespace annr::detail;

// NOLINTBEGIN(bugprone-throwing-static-initialization)
const Assumptions kSquare{{0, 0}, {1, 1}};
const Hyperparameters kSettings{{{0.5, -2, 0.4, 0.7}, {-1, -1, 0.9, -0.3}}, -7, {}};
// NOLINTEND(bugprone-throwing-static-initialization)

double waves(double x, double y) { return 2 + std::sin(4 * x) * y + x; }

Observations observe(Index count, bool trend = false) {
  Random random(static_cast<std::uint64_t>(count));
  Observations result{Table(count, 2), Vector(count), {}, Matrix(trend ? count : 0, trend ? 1 : 0)};
  for (Index row = 0; row < count; ++row) {
    const double x = result.points(row, 0) = random.uniform();
    const double y = result.points(row, 1) = random.uniform();
    result.values[row] = waves(x, y);
    if (trend) {
      result.trend(row, 0) = x * y;
    }
  }
  return result;
}

std::vector<Index> range(Index first, Index end) {
  std::vector<Index> rows;
  while (first < end) {
    rows.push_back(first++);
  }
  return rows;
}

// The formula in loops.h, term by term.
double correlation(const ProductKernel& kernel, const double* a, const double* b) {
  double mapped[2][2];
  kernel.map(a, mapped[0]);
  kernel.map(b, mapped[1]);
  double product = 1;
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const double gap = mapped[0][axis] - mapped[1][axis];
    const double r = std::min(kRoughRate * std::abs(gap), 1.0);
    product *= 1 - kernel.axes()[axis].smooth * gap * gap / (1 + gap * gap) -
               kernel.axes()[axis].rough * (1 - std::pow(1 - r, 3) * (1 + 3 * r));
  }
  return product;
}

}  // namespace

TEST_CASE("a Gaussian process agrees with the textbook's bordered system") {
  const Index count = 37;
  const Observations data = observe(count, true);
  const GaussianProcess model(data, kSquare, kSettings);
  const Observations targets = observe(11, true);
  const double nugget = model.kernel().scale() * std::exp(kSettings.nugget);
  const auto column = [&](const Observations& from, Index row) {
    Vector result(count + 2);
    for (Index i = 0; i < count; ++i) {
      result[i] = correlation(model.kernel(), &from.points(row, 0), &data.points(i, 0));
    }
    result[count] = 1;
    result[count + 1] = from.trend(row, 0);
    return result;
  };
  Matrix system = Matrix::Zero(count + 2, count + 2);
  for (Index i = 0; i < count; ++i) {
    system.col(i) = system.row(i) = column(data, i);
    system(i, i) += nugget;
  }
  const Eigen::PartialPivLU<Matrix> solver(system);
  const Matrix covariance = model.covariance(model.posterior(targets.points, targets.trend));
  const double amplitude = model.noise() * model.noise() / nugget;
  for (Index i = 0; i < targets.size(); ++i) {
    const Vector shares = solver.solve(column(targets, i));
    CHECK_NEAR(model.mean(&targets.points(i, 0)) + targets.trend(i, 0) * model.trend_weights()[0],
               shares.head(count).dot(data.values), 1e-9);
    for (Index j = 0; j < targets.size(); ++j) {
      const double prior =
          correlation(model.kernel(), &targets.points(i, 0), &targets.points(j, 0));
      CHECK_NEAR(covariance(i, j) / amplitude, prior - shares.dot(column(targets, j)), 1e-9);
    }
  }
}

TEST_CASE("appended points and held-out values agree with fits from scratch") {
  const Observations data = observe(45);
  GaussianProcess grown(data.select(range(0, 21)), kSquare, kSettings);
  grown.hold_out();
  grown.append(data.select(range(21, 45)));
  const GaussianProcess without_first(data.select(range(1, 45)), kSquare, kSettings);
  const GaussianProcess without_last(data.select(range(0, 44)), kSquare, kSettings);
  CHECK_NEAR(grown.cost(), GaussianProcess(data, kSquare, kSettings).cost(), 1e-6);
  CHECK_NEAR(grown.held_out(0), without_first.mean(&data.points(0, 0)), 1e-9);
  CHECK_NEAR(grown.held_out(44), without_last.mean(&data.points(44, 0)), 1e-9);
}

TEST_CASE("the likelihood's gradient matches finite differences") {
  for (const int kind : {0, 1, 2, 3}) {
    const Observations data = observe(19, kind == 3);
    Assumptions assumptions = kSquare;
    assumptions.noisy = kind > 0;
    assumptions.noise = kind > 1 ? 0.02 : 0;
    Hyperparameters settings = kSettings;
    settings.transform = {kind == 3 ? 0 : 2.5, 0.4};
    const LikelihoodSlopes slopes(GaussianProcess(data, assumptions, settings));
    const Vector numbers = pack(settings);
    for (Index p = 0; p < numbers.size(); ++p) {
      const auto cost = [&](double step) {
        const Vector moved = numbers + step * Vector::Unit(numbers.size(), p);
        return GaussianProcess(data, assumptions, unpack(moved, settings.transform.unit)).cost();
      };
      CHECK_NEAR(slopes.gradient[p], (cost(1e-4) - cost(-1e-4)) / 2e-4, 1e-3);
    }
  }
}

TEST_CASE("a fitted process is accurate, and smooth at steps of 1e-8") {
  const GaussianProcess model = fit_gaussian_process(observe(60), kSquare, Workers(1));
  const Table places = observe(9).points;
  for (Index row = 0; row < places.rows(); ++row) {
    double gradient[2];
    const double value = model.mean(&places(row, 0), gradient);
    const double moved[] = {places(row, 0) + 1e-8, places(row, 1)};
    CHECK_NEAR(value, waves(places(row, 0), places(row, 1)), 1e-3);
    CHECK_NEAR((model.mean(moved) - value) / 1e-8, gradient[0], 1e-5);
  }
}

TEST_CASE("all versions of the regression loops agree") {
  std::vector<const Loops*> versions{&kPortableLoops, &loops()};
#ifdef ANNR_X86_KERNELS
  if (supported_kernels().size() > 1) {
    versions.push_back(&kAvx2Loops);
  }
#endif
  const Observations data = observe(56);
  Blocks nodes(0, 2);
  for (Index row = 0; row < data.size(); ++row) {
    nodes.append_row(&data.points(row, 0));
  }
  const AxisKernel axes[] = {{0.5, 0.1}, {0.25, 0.3}};
  std::vector<double> sums;
  for (const Loops* version : versions) {
    Triangle matrix(nodes.rows());
    for (std::size_t block = 0; block < matrix.blocks(); ++block) {
      version->product_variogram(nodes.block(block), nodes.nodes((block + 1) * kBlock), axes,
                                 matrix.block(block));
    }
    const std::vector<double> halves(nodes.rows(), 0.5);
    version->difference(matrix.block(0), matrix.blocks(), halves.data(), 0);
    for (std::size_t row = 0; row < nodes.rows(); ++row) {
      matrix(row, row) += 0.01;
    }
    CHECK(version->factorise(matrix.block(0), matrix.blocks()));
    Vector weights = data.values;
    version->solve_lower(matrix.block(0), matrix.blocks(), weights.data());
    version->solve_upper(matrix.block(0), matrix.blocks(), weights.data());
    const Extended sum =
        version->product_sum(&data.points(5, 0), nodes.nodes(), axes, weights.data());
    CHECK_NEAR(sum.high + sum.low + 0.01 * weights[5], data.values[5], 1e-10);
    sums.push_back(
        version->multiquadric_sum(halves.data(), nodes.nodes(), 0.3, weights.data()).high);
    CHECK_NEAR(sums.back(), sums.front(), 1e-9);
  }
}

TEST_CASE("the neighbour graph is that of brute force") {
  Random random(5);
  for (const Index size : {1, 4, 200}) {
    const Table points = Table::NullaryExpr(size, 3, [&] { return random.uniform(); });
    const NeighbourGraph graph = neighbour_graph(points, (size + 1) / 2, 6);
    CHECK(as_index(graph.size()) == (size + 1) / 2);
    for (std::size_t row = 0; row < graph.size(); ++row) {
      const Vector squares = (points.rowwise() - points.row(as_index(row))).rowwise().squaredNorm();
      Vector sorted = squares;
      std::sort(sorted.begin(), sorted.end());
      CHECK(graph[row].size() == std::min<std::size_t>(6, as_size(size)));
      for (std::size_t rank = 0; rank < graph[row].size(); ++rank) {
        CHECK_NEAR(graph[row][rank].squared_distance, sorted[as_index(rank)], 1e-14);
        CHECK(squares[graph[row][rank].id] == sorted[as_index(rank)]);
      }
    }
  }
}
