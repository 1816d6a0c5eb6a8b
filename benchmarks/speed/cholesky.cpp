// Times the library's Cholesky factorisation and Eigen's, on a matrix of the given size, and checks
// that they agree. Writes the least microseconds of each. cholesky.py builds it.

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <ctime>
#include <iostream>
#include <string>

#include "kernels/blocks.h"
#include "kernels/loops.h"

namespace {

constexpr int kRepeats = 20;
constexpr double kTolerance = 1e-10;

// Processor time, so that other programs on the machine do not count.
double microseconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return 1e6 * static_cast<double>(now.tv_sec) + 1e-3 * static_cast<double>(now.tv_nsec);
}

template <class Matrix, class Factorise>
double least_time(const Matrix& matrix, Matrix& factor, Factorise factorise) {
  double least = HUGE_VAL;
  for (int repeat = 0; repeat < kRepeats; ++repeat) {
    factor = matrix;
    const double start = microseconds();
    factorise();
    least = std::min(least, microseconds() - start);
  }
  return least;
}

}  // namespace

int main(int argc, char** argv) {
  const int size = argc > 1 ? std::stoi(argv[1]) : 0;
  if (size <= 0 || size % annr::detail::kBlock != 0) {
    std::cerr << "The size must be a positive multiple of " << annr::detail::kBlock << ".\n";
    return 2;
  }
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
  annr::detail::Triangle triangle(size);
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column <= row; ++column) {
      triangle(row, column) = matrix(row, column) = 1.0 / (1 + row - column);
    }
  }

  annr::detail::Triangle ours;
  Eigen::MatrixXd theirs;
  const double our_time = least_time(
      triangle, ours, [&] { annr::detail::loops().factorise(ours.block(0), ours.blocks()); });
  const double their_time = least_time(
      matrix, theirs, [&] { const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> in_place(theirs); });

  for (int column = 0; column < size - 1; ++column) {
    if (!(std::abs(ours(size - 1, column) - theirs(size - 1, column)) < kTolerance)) {
      std::cerr << "The factors differ.\n";
      return 1;
    }
  }
  std::cout << our_time << ' ' << their_time << '\n';
}
