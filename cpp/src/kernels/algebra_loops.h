#pragma once

#include "kernels/loops.h"

// The files that include this are compiled for wider instructions, so it must call no inline
// function of the standard library: the linker might choose their copy for all callers.

#ifdef __GNUC__
#define ANNR_UNROLL _Pragma("GCC unroll 8")
#else
#define ANNR_UNROLL
#endif

namespace annr::detail {

// Dense linear algebra on a Pack of kBlock numbers. A tile of Pack::kTileBlocks blocks by
// Pack::kTileColumns columns fits the registers.
template <class Pack>
struct AlgebraLoops {
  static constexpr std::size_t start(std::size_t block) { return block * (block + 1) / 2 * kTile; }

  template <std::size_t Blocks>
  using Tile = Pack[Blocks][kBlock];

  // tile[b][c] = the dot products of the rows of rows[b] with row c of `block`.
  template <std::size_t Blocks>
  static void dot(double* const* rows, const double* block, std::size_t first, std::size_t last,
                  Tile<Blocks>& tile) {
    for (std::size_t from = 0; from < kBlock; from += Pack::kTileColumns) {
      Pack sums[Blocks][Pack::kTileColumns];
      ANNR_UNROLL for (std::size_t b = 0; b < Blocks; ++b) {
        ANNR_UNROLL for (std::size_t c = 0; c < Pack::kTileColumns; ++c) { sums[b][c] = Pack(0); }
      }
      for (std::size_t k = first; k < last; ++k) {
        Pack columns[Blocks];
        ANNR_UNROLL for (std::size_t b = 0; b < Blocks; ++b) {
          columns[b] = Pack::load(rows[b] + k * kBlock);
        }
        ANNR_UNROLL for (std::size_t c = 0; c < Pack::kTileColumns; ++c) {
          const Pack factor(block[k * kBlock + from + c]);
          ANNR_UNROLL for (std::size_t b = 0; b < Blocks; ++b) {
            sums[b][c] = mul_add(columns[b], factor, sums[b][c]);
          }
        }
      }
      ANNR_UNROLL for (std::size_t b = 0; b < Blocks; ++b) {
        ANNR_UNROLL for (std::size_t c = 0; c < Pack::kTileColumns; ++c) {
          tile[b][from + c] = sums[b][c];
        }
      }
    }
  }

  // Forward substitution for the columns of the blocks [from, to).
  template <std::size_t Blocks>
  static void substitute(const double* factor, std::size_t first, std::size_t from, std::size_t to,
                         double* const* rows) {
    for (std::size_t j = from; j < to; ++j) {
      const double* diagonal = factor + start(j) + j * kTile;
      Tile<Blocks> tile;
      dot<Blocks>(rows, factor + start(j), first * kBlock, j * kBlock, tile);
      ANNR_UNROLL for (std::size_t c = 0; c < kBlock; ++c) {
        ANNR_UNROLL for (std::size_t b = 0; b < Blocks; ++b) {
          double* column = rows[b] + j * kTile + c * kBlock;
          const Pack solved = (Pack::load(column) - tile[b][c]) * Pack(diagonal[c * kBlock + c]);
          solved.store(column);
          ANNR_UNROLL for (std::size_t later = c + 1; later < kBlock; ++later) {
            tile[b][later] = mul_add(solved, Pack(diagonal[c * kBlock + later]), tile[b][later]);
          }
        }
      }
    }
  }

  static bool factorise_diagonal(double* block, std::size_t index) {
    Tile<1> tile;
    dot<1>(&block, block, 0, index * kBlock, tile);
    double* diagonal = block + index * kTile;
    ANNR_UNROLL for (std::size_t c = 0; c < kBlock; ++c) {
      double* column = diagonal + c * kBlock;
      const Pack rest = Pack::load(column) - tile[0][c];
      rest.store(column);
      if (!(column[c] > 0)) {
        return false;
      }
      const double reciprocal = 1 / Pack::root(column[c]);
      const Pack solved = rest * Pack(reciprocal) * Pack::load(kLastLanes + kBlock - 1 - c);
      solved.store(column);
      ANNR_UNROLL for (std::size_t later = c + 1; later < kBlock; ++later) {
        tile[0][later] = mul_add(solved, Pack(column[later]), tile[0][later]);
      }
      column[c] = reciprocal;
    }
    return true;
  }

  static bool factorise(double* triangle, std::size_t blocks) {
    for (std::size_t b = 0; b < blocks;) {
      const std::size_t shared = blocks - b >= Pack::kTileBlocks ? Pack::kTileBlocks : 1;
      double* rows[Pack::kTileBlocks];
      for (std::size_t i = 0; i < shared; ++i) {
        rows[i] = triangle + start(b + i);
      }
      if (shared > 1) {
        substitute<Pack::kTileBlocks>(triangle, 0, 0, b, rows);
      }
      for (std::size_t i = 0; i < shared; ++i) {
        substitute<1>(triangle, 0, shared > 1 ? b : 0, b + i, rows + i);
        if (!factorise_diagonal(rows[i], b + i)) {
          return false;
        }
      }
      b += shared;
    }
    return true;
  }

  static void solve_rows(const double* factor, std::size_t blocks, std::size_t first, double* rows,
                         std::size_t row_blocks) {
    double* group[Pack::kTileBlocks];
    std::size_t b = 0;
    for (; b + Pack::kTileBlocks <= row_blocks; b += Pack::kTileBlocks) {
      for (std::size_t i = 0; i < Pack::kTileBlocks; ++i) {
        group[i] = rows + (b + i) * blocks * kTile;
      }
      substitute<Pack::kTileBlocks>(factor, first, first, blocks, group);
    }
    for (; b < row_blocks; ++b) {
      group[0] = rows + b * blocks * kTile;
      substitute<1>(factor, first, first, blocks, group);
    }
  }

  static void solve_lower(const double* factor, std::size_t blocks, double* vector) {
    for (std::size_t b = 0; b < blocks; ++b) {
      const double* block = factor + start(b);
      Pack even(0);
      Pack odd(0);
      for (std::size_t k = 0; k < b * kBlock; k += 2) {
        even = mul_add(Pack::load(block + k * kBlock), Pack(vector[k]), even);
        odd = mul_add(Pack::load(block + (k + 1) * kBlock), Pack(vector[k + 1]), odd);
      }
      double* part = vector + b * kBlock;
      (Pack::load(part) - (even + odd)).store(part);
      const double* diagonal = block + b * kTile;
      for (std::size_t c = 0; c < kBlock; ++c) {
        part[c] *= diagonal[c * kBlock + c];
        for (std::size_t later = c + 1; later < kBlock; ++later) {
          part[later] -= diagonal[c * kBlock + later] * part[c];
        }
      }
    }
  }

  static void solve_upper(const double* factor, std::size_t blocks, double* vector) {
    for (std::size_t j = blocks; j-- > 0;) {
      Pack sums[kBlock];
      ANNR_UNROLL for (Pack& sum : sums) { sum = Pack(0); }
      for (std::size_t b = j + 1; b < blocks; ++b) {
        const Pack known = Pack::load(vector + b * kBlock);
        ANNR_UNROLL for (std::size_t c = 0; c < kBlock; ++c) {
          sums[c] = mul_add(Pack::load(factor + start(b) + j * kTile + c * kBlock), known, sums[c]);
        }
      }
      const double* diagonal = factor + start(j) + j * kTile;
      double* part = vector + j * kBlock;
      for (std::size_t c = kBlock; c-- > 0;) {
        double rest = part[c] - total(sums[c]);
        for (std::size_t later = c + 1; later < kBlock; ++later) {
          rest -= diagonal[c * kBlock + later] * part[later];
        }
        part[c] = rest * diagonal[c * kBlock + c];
      }
    }
  }

  template <std::size_t Blocks>
  static void dot_group(const double* rows, std::size_t columns, const double* block,
                        std::size_t first, double* dots, std::size_t stride) {
    double* group[Blocks];
    for (std::size_t b = 0; b < Blocks; ++b) {
      group[b] = const_cast<double*>(rows) + b * columns * kBlock;  // Only read.
    }
    Tile<Blocks> tile;
    dot<Blocks>(group, block, first, columns, tile);
    for (std::size_t b = 0; b < Blocks; ++b) {
      for (std::size_t c = 0; c < kBlock; ++c) {
        tile[b][c].store(dots + c * stride + b * kBlock);
      }
    }
  }

  static void dot_rows(const double* rows, std::size_t row_blocks, std::size_t columns,
                       const double* block, std::size_t first, double* dots, std::size_t stride) {
    std::size_t b = 0;
    for (; b + Pack::kTileBlocks <= row_blocks; b += Pack::kTileBlocks) {
      dot_group<Pack::kTileBlocks>(rows + b * columns * kBlock, columns, block, first,
                                   dots + b * kBlock, stride);
    }
    for (; b < row_blocks; ++b) {
      dot_group<1>(rows + b * columns * kBlock, columns, block, first, dots + b * kBlock, stride);
    }
  }

  static void difference(double* triangle, std::size_t blocks, const double* to_first,
                         double shift) {
    for (std::size_t b = 0; b < blocks; ++b) {
      const Pack own = Pack::load(to_first + b * kBlock) + Pack(shift);
      double* column = triangle + start(b);
      for (std::size_t k = 0; k < (b + 1) * kBlock; ++k, column += kBlock) {
        (own + Pack(to_first[k]) - Pack::load(column)).store(column);
      }
    }
  }

  // In one order for all instruction sets.
  static double total(const Pack& pack) {
    double lanes[kBlock];
    pack.store(lanes);
    return ((lanes[0] + lanes[4]) + (lanes[1] + lanes[5])) +
           ((lanes[2] + lanes[6]) + (lanes[3] + lanes[7]));
  }

  // A pack loaded from place n of this has ones in its last n lanes.
  static constexpr double kLastLanes[2 * kBlock] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
};

}  // namespace annr::detail
