#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "space/domain/shape.h"

namespace annr::detail {

// A shape's walls in local coordinates y, with x = origin + axes y, seen from a moving position.
// Slacks are updated rather than recomputed, so they stay accurate far from the user's origin.
struct Body {
  // What a curved wall adds to its row: it takes |root step|^2 / 2 from the slack.
  struct Curve {
    Eigen::Index row;
    Eigen::MatrixXd root;
    Eigen::MatrixXd square;  // root' root
  };

  // Along a line, the slacks are slack - rate t - bend t^2 / 2.
  struct Line {
    Eigen::ArrayXd rate;
    Eigen::ArrayXd bend;
  };

  Eigen::VectorXd origin;
  Eigen::MatrixXd axes;
  Eigen::VectorXd position;
  Eigen::ArrayXd slack;   // One entry for each wall; the shape's tests have none.
  Eigen::MatrixXd rates;  // One row for each wall: how its slack falls with each coordinate.
  std::vector<Curve> curves;

  // With `tolerant`, every wall moves out by its tolerance.
  Body(const Shape& shape, Eigen::VectorXd at, Eigen::MatrixXd along, bool tolerant = false);

  Eigen::VectorXd point() const;

  // Adds a sphere around y = 0. Its slack is (1 - |y|^2 / radius^2) / 2.
  void confine(double radius);

  Line line(const Eigen::VectorXd& direction) const;
  Chord chord(const Line& line) const;
  void move(const Eigen::VectorXd& step);

  // The same along one axis, without allocating.
  Chord chord(Eigen::Index axis) const;
  void move(Eigen::Index axis, double step);
};

// R of the matrix's QR decomposition; nothing if rounding hides whether its columns are
// independent.
std::optional<Eigen::MatrixXd> triangular_factor(Eigen::MatrixXd matrix);

}  // namespace annr::detail
