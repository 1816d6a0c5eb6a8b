#pragma once

#include <cstddef>

#include "kernels/loops.h"
#include "numeric/aligned.h"

namespace annr::detail {

constexpr std::size_t blocks_for(std::size_t count) { return (count + kBlock - 1) / kBlock; }
constexpr std::size_t whole_blocks(std::size_t count) { return blocks_for(count) * kBlock; }

// A matrix in the layout of the vector loops. It starts as zeros, and so does its padding.
class Blocks {
 public:
  Blocks() = default;
  Blocks(std::size_t rows, std::size_t columns)
      : rows_(rows), columns_(columns), numbers_(whole_blocks(rows) * columns) {}

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  std::size_t blocks() const { return blocks_for(rows_); }

  double* block(std::size_t index) { return numbers_.data() + index * kBlock * columns_; }
  const double* block(std::size_t index) const {
    return numbers_.data() + index * kBlock * columns_;
  }
  double& operator()(std::size_t row, std::size_t column) {
    return block(row / kBlock)[column * kBlock + row % kBlock];
  }
  double operator()(std::size_t row, std::size_t column) const {
    return block(row / kBlock)[column * kBlock + row % kBlock];
  }

  void set_row(std::size_t row, const double* numbers) {
    for (std::size_t column = 0; column < columns_; ++column) {
      (*this)(row, column) = numbers[column];
    }
  }
  void append_row(const double* numbers) {
    numbers_.resize(whole_blocks(++rows_) * columns_);
    set_row(rows_ - 1, numbers);
  }

  // The rows as points; with `count`, the first so many, which may reach into the padding.
  NodeView nodes() const { return nodes(rows_); }
  NodeView nodes(std::size_t count) const { return {numbers_.data(), count, columns_}; }

 private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  AlignedDoubles numbers_;
};

// The lower triangle of a square matrix, likewise.
class Triangle {
 public:
  Triangle() = default;
  explicit Triangle(std::size_t size) { resize(size); }

  void resize(std::size_t size) {
    size_ = size;
    numbers_.resize(start(blocks()));
  }

  std::size_t size() const { return size_; }
  std::size_t blocks() const { return blocks_for(size_); }
  std::size_t numbers() const { return numbers_.size(); }

  double* block(std::size_t index) { return numbers_.data() + start(index); }
  const double* block(std::size_t index) const { return numbers_.data() + start(index); }
  double& operator()(std::size_t row, std::size_t column) {
    return block(row / kBlock)[column * kBlock + row % kBlock];
  }
  double operator()(std::size_t row, std::size_t column) const {
    return block(row / kBlock)[column * kBlock + row % kBlock];
  }

 private:
  static std::size_t start(std::size_t block) { return block * (block + 1) / 2 * kTile; }

  std::size_t size_ = 0;
  AlignedDoubles numbers_;
};

}  // namespace annr::detail
