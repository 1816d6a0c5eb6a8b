#include "sampling/screening.h"

#include <algorithm>
#include <cmath>

#include "kernels/neighbour_graph.h"
#include "models/density/whitening.h"
#include "space/index/point_index.h"

namespace annr::detail {
namespace {

// The cost grows with the moves tried; half as many miss a sixth more of the mass.
constexpr std::size_t kMovesPerPoint = 16;

// Parents are drawn by the density at this temperature, times a power of their distance to the
// neighbour of this rank. So the lonely ends of a ridge are drawn most.
constexpr double kParentTemperature = 3;
constexpr std::size_t kSpacingRank = 4;

// The room around a point, as a power of its clearance. A ridge has fewer dimensions than its box.
constexpr double kRoomPower = 3;

// Half of the moves are differences among so many neighbours of the parent, which follow its bend.
// They are short, so they may be stretched.
constexpr std::size_t kNeighbours = 30;
constexpr double kLocalStretch = 1.5;
constexpr double kLeastShare = 0.1;  // Shorter moves would all but repeat their parent.

// A move is judged as if it lay so many deviations above its prediction, up to a bound: where the
// warped model knows nothing, mass is rare. The flanks hold the fit up, so the density is
// flattened.
constexpr double kOptimism = 3;
constexpr double kMostDeviation = 5;
constexpr double kTemperature = 1.5;

// Beside a point that is chosen, the deviation falls with the square of the distance.
constexpr double kCrowdingPower = 2;

constexpr double kTiny = 1e-300;

// Moves from the rows that `mapped` holds in a whitening.
Table draw_moves(const Frame& frame, const LogValues& data, const Table& mapped, std::size_t count,
                 double heat, Random& random) {
  const NeighbourGraph graph = neighbour_graph(mapped, mapped.rows(), kNeighbours);
  std::vector<double> sums(graph.size());
  double sum = 0;
  for (std::size_t row = 0; row < graph.size(); ++row) {
    const double square =
        graph[row][std::min(kSpacingRank, graph[row].size() - 1)].squared_distance;
    sums[row] = sum += std::exp(-data.depth(as_index(row)) / (heat * kParentTemperature)) *
                       std::pow(square, kRoomPower / 2);
  }
  Table moves(as_index(count), data.dimension());
  for (Index row = 0; row < moves.rows(); ++row) {
    const std::size_t parent = random.pick(sums);
    const bool local = row % 2 == 0;
    const auto mate = [&] {
      const std::vector<Neighbour>& around = graph[parent];
      return data.points.row(
          as_index(local ? around[random.below(around.size())].id : random.pick(sums)));
    };
    const auto from = data.points.row(as_index(parent));
    auto move = moves.row(row);
    move = mate();
    move -= mate();
    const double share = kLeastShare + (1 - kLeastShare) * random.uniform();
    move = from + share * (local ? kLocalStretch : 1) * move;
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      double& x = move[as_index(axis)];
      const double side = frame.sides()[axis];
      // Reflected, since points that are cut short would pile up on the walls.
      x = frame.periodic(axis) ? x - side * std::floor(x / side)
                               : side - std::abs(side - std::abs(x));
    }
    move = from + frame.reach(from.data(), move.data()) * (move - from);
    frame.snap(move.data());
  }
  return moves;
}

}  // namespace

std::vector<std::vector<double>> screened_moves(const Frame& frame, const LogValues& data,
                                                const WarpedModel& warped,
                                                const std::vector<double>& pending,
                                                std::size_t count, double heat, Random& random) {
  const Table parents = data.points.topRows(data.count_within(heat * data.mass_depth));
  const Whitening whitening(frame, parents, false);
  const Table moves =
      draw_moves(frame, data, whitening.map(parents), kMovesPerPoint * count, heat, random);
  Vector logs(moves.rows());
  Vector deviations(moves.rows());
  warped.predict(moves.data(), as_size(moves.rows()), logs.data(), deviations.data());

  PointIndex taken(as_size(whitening.dimension()));
  const Table waiting =
      Table::Map(pending.data(), as_index(pending.size()) / moves.cols(), moves.cols());
  for (const Table* points : {&data.points, &waiting}) {
    taken.insert(static_cast<PointId>(taken.size()), whitening.map(*points).data(),
                 as_size(points->rows()));
  }
  const Table mapped = whitening.map(moves);
  Vector clearances(moves.rows());  // Squared.
  Vector gains(moves.rows());       // Logarithms.
  for (Index row = 0; row < moves.rows(); ++row) {
    clearances[row] = taken.nearest(&mapped(row, 0)).squared_distance + kTiny;
    const double deviation = deviations[row] / heat;
    const double hope =
        (logs[row] - data.top()) / heat + kOptimism * std::min(deviation, kMostDeviation);
    gains[row] = std::min(hope, 0.0) / kTemperature + std::log(std::min(deviation, 1.0)) +
                 kRoomPower / 2 * std::log(clearances[row]);
  }

  std::vector<std::vector<double>> points;
  for (Index best = 0; points.size() < count && gains.maxCoeff(&best) > -HUGE_VAL;) {
    points.emplace_back(&moves(best, 0), &moves(best, 0) + moves.cols());
    for (Index row = 0; row < moves.rows(); ++row) {
      const double square = (mapped.row(row) - mapped.row(best)).squaredNorm() + kTiny;
      if (square < clearances[row]) {
        gains[row] += (kRoomPower + kCrowdingPower) / 2 * std::log(square / clearances[row]);
        clearances[row] = square;
      }
    }
    gains[best] = -HUGE_VAL;
  }
  return points;
}

}  // namespace annr::detail
