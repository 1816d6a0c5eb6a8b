#include "kernels/kriging.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace annr::detail {
namespace {

// A few groups of the widest tile, so that little work is spent on zeros.
constexpr std::size_t kInverseGroup = 3;

// A value's variance given the others is at least its nugget. Once rounding eats into that, the
// errors grow from row to row.
bool is_sound(double variance, double nugget) { return variance > nugget / 2; }

void make_idle(Triangle& matrix, std::size_t row) {
  for (std::size_t column = 0; column < whole_blocks(row + 1); ++column) {
    matrix(row, column) = column == row ? 1 : 0;
  }
}

}  // namespace

bool Kriging::factorise(const double* nuggets) {
  first_nugget_ = nuggets[0];
  to_first_.assign(whole_blocks(size()), 0);
  for (std::size_t row = 0; row < size(); ++row) {
    to_first_[row] = factor_(row, 0);
  }
  loops().difference(factor_.block(0), factor_.blocks(), to_first_.data(), first_nugget_);
  for (std::size_t row = 1; row < size(); ++row) {
    factor_(row, 0) = 0;
    factor_(row, row) += nuggets[row];
  }
  make_idle(factor_, 0);
  for (std::size_t row = size(); row < whole_blocks(size()); ++row) {
    make_idle(factor_, row);
  }
  if (!loops().factorise(factor_.block(0), factor_.blocks())) {
    return false;
  }
  for (std::size_t row = 1; row < size(); ++row) {
    if (!is_sound(1 / (inverse_pivot(row) * inverse_pivot(row)), nuggets[row])) {
      return false;
    }
  }
  return true;
}

Kriging::Vector Kriging::append(const double* variogram, double nugget) {
  const std::size_t last = size();
  factor_.resize(last + 1);
  for (std::size_t row = last; row < whole_blocks(size()); ++row) {
    make_idle(factor_, row);
  }
  to_first_.resize(whole_blocks(size()));
  to_first_[last] = variogram[0];
  const double own = variogram[0] + first_nugget_;
  Vector row(to_first_.size());
  for (std::size_t column = 1; column < last; ++column) {
    row[column] = own + to_first_[column] - variogram[column];
  }
  loops().solve_lower(factor_.block(0), factor_.blocks(), row.data());
  const double variance =
      own + variogram[0] - std::inner_product(row.begin(), row.end(), row.begin(), 0.0) + nugget;
  if (!is_sound(variance, nugget)) {
    return {};
  }
  for (std::size_t column = 0; column < last; ++column) {
    factor_(last, column) = row[column];
  }
  factor_(last, last) = 1 / std::sqrt(variance);
  std::fill(row.begin(), row.end(), 0);
  row[last] = 1;
  return weights(std::move(row));
}

double Kriging::log_pivots(std::size_t first) const {
  double product = 1;
  int exponents = 0;
  for (std::size_t row = first; row < size(); ++row) {
    int exponent = 0;
    product = std::frexp(product * inverse_pivot(row), &exponent);
    exponents += exponent;
  }
  return -(std::log(product) + exponents * std::log(2.0));
}

Kriging::Vector Kriging::whiten(const double* values) const {
  Vector whitened(whole_blocks(size()));
  for (std::size_t row = 1; row < size(); ++row) {
    whitened[row] = values[row] - values[0];
  }
  loops().solve_lower(factor_.block(0), factor_.blocks(), whitened.data());
  return whitened;
}

void Kriging::whiten_rows(Blocks& values) const {
  for (std::size_t row = 0; row < values.rows(); ++row) {
    for (std::size_t column = size(); column-- > 0;) {
      values(row, column) -= values(row, 0);
    }
  }
  loops().solve_rows(factor_.block(0), factor_.blocks(), 0, values.block(0), values.blocks());
}

Kriging::Vector Kriging::weights(Vector whitened) const {
  loops().solve_upper(factor_.block(0), factor_.blocks(), whitened.data());
  whitened[0] = -std::accumulate(whitened.begin() + 1, whitened.end(), 0.0);
  return whitened;
}

Blocks Kriging::inverse_rows(std::size_t first) const {
  const std::size_t skipped = first * kBlock;
  Blocks rows(size() - skipped, whole_blocks(size()));
  for (std::size_t row = std::max<std::size_t>(skipped, 1); row < size(); ++row) {
    rows(row - skipped, row) = 1;
    if (first == 0) {
      rows(0, row) = -1;
    }
  }
  for (std::size_t block = 0; block < rows.blocks(); block += kInverseGroup) {
    loops().solve_rows(factor_.block(0), factor_.blocks(), first + block, rows.block(block),
                       std::min(kInverseGroup, rows.blocks() - block));
  }
  return rows;
}

Kriging::Vector Kriging::condition(Blocks& variograms) const {
  Vector to_first(whole_blocks(variograms.rows()));
  for (std::size_t block = 0; block < variograms.blocks(); ++block) {
    double* numbers = variograms.block(block);
    double* own = &to_first[block * kBlock];
    std::copy_n(numbers, kBlock, own);
    std::fill_n(numbers, kBlock, 0);
    for (std::size_t column = 1; column < size(); ++column) {
      const double shift = to_first_[column] + first_nugget_;
      for (std::size_t lane = 0; lane < kBlock; ++lane) {
        numbers[column * kBlock + lane] = own[lane] + shift - numbers[column * kBlock + lane];
      }
    }
  }
  loops().solve_rows(factor_.block(0), factor_.blocks(), 0, variograms.block(0),
                     variograms.blocks());
  return to_first;
}

std::vector<double> squared_norms(const Blocks& rows) {
  std::vector<double> norms(whole_blocks(rows.rows()));
  for (std::size_t block = 0; block < rows.blocks(); ++block) {
    double sums[kBlock] = {};
    const double* numbers = rows.block(block);
    for (std::size_t column = 0; column < rows.columns(); ++column, numbers += kBlock) {
      for (std::size_t lane = 0; lane < kBlock; ++lane) {
        sums[lane] += numbers[lane] * numbers[lane];
      }
    }
    std::copy_n(sums, kBlock, &norms[block * kBlock]);
  }
  return norms;
}

}  // namespace annr::detail
