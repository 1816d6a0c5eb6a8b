#pragma once

#include <Eigen/Core>
#include <cstddef>

namespace annr::detail {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Table = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr std::size_t as_size(Index count) { return static_cast<std::size_t>(count); }
constexpr Index as_index(std::size_t count) { return static_cast<Index>(count); }

}  // namespace annr::detail
