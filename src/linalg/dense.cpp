#include "linalg/dense.hpp"

#include <algorithm>
#include <utility>
#include <variant>

#include "linalg/blas.hpp"
#include "linalg/kernels/kernels.hpp"

namespace tailcov::detail::dense {
namespace {

constexpr Index kTile = 256;
constexpr Index kEnoughTasks = 64;
// The fewest multiplications that repay another task.
constexpr Index kWorthDividing = 2'000'000;

// The length that divides `length` into nearly equal pieces of at most about `longest`. It is a
// multiple of kRowPadding.
Index piece_length(Index length, Index longest) {
  const Index pieces = std::max<Index>(ceil_div(length, longest), 1);
  return std::max(round_up(ceil_div(length, pieces), kRowPadding), kRowPadding);
}

StridedRows rows_of(Operand operand) {
  const ConstBlock stored = operand.block;
  return {.values = stored.data,
          .row_step = operand.is_transposed ? stored.stride : 1,
          .column_step = operand.is_transposed ? 1 : stored.stride,
          .count = operand.rows()};
}

// One tile of a product. Of a diagonal one, only the lower triangle is wanted. The work space, of
// half a megabyte at most, is outside the budget, as BLAS's own is.
void multiply_tile(const Kernels& kernels, Operand left, Operand right, Block result,
                   AlphaBeta scalars, bool is_diagonal) {
  // For a thinner product, the kernel's packing and padding would be most of the work.
  constexpr Index kThinnest = 16;
  if (kernels.add_product == nullptr ||
      std::min({result.rows, result.cols, left.cols()}) < kThinnest) {
    if (is_diagonal && left.block.data == right.block.data) {
      blas::syrk(left, result, scalars);
    } else {
      blas::gemm(left, right, result, scalars);
    }
    return;
  }
  for (Index j = 0; j < result.cols && scalars.beta != 1; ++j) {
    for (double& entry : std::span(result.column(j), result.rows))
      entry = scalars.beta == 0 ? 0 : scalars.beta * entry;
  }
  const auto scratch = allocate_host(array_bytes(result.rows, kPackedDepth) +
                                     array_bytes(result.cols, kPackedDepth));
  kernels.add_product({.left = rows_of(left),
                       .right = rows_of(right.flipped()),
                       .depth = left.cols(),
                       .alpha = scalars.alpha,
                       .is_diagonal = is_diagonal,
                       .result = result.data,
                       .result_stride = result.stride,
                       .scratch = static_cast<double*>(scratch.get())});
}

// A matrix product divided into tasks. Each task is a tile of the result. If there are few tiles,
// the inner dimension is also cut into slices, whose partial products are added in a fixed order.
class TiledProduct {
 public:
  TiledProduct(Operand left, Operand right, bool symmetric)
      : left_(left),
        right_(right),
        symmetric_(symmetric),
        height_(piece_length(left.rows(), kTile)),
        width_(symmetric ? height_ : piece_length(right.cols(), kTile)) {
    // The slices' results may take an eighth of the operands' memory, from 8 to 16 whole tiles'
    // worth.
    const Index cells = std::max<Index>(left.rows() * right.cols(), 1);
    slices_ = std::clamp<Index>(std::min(std::clamp((left.rows() + right.cols()) * left.cols() / 8,
                                                    8 * kTile * kTile, 16 * kTile * kTile) /
                                             cells,
                                         left.cols() / 200),
                                1, ceil_div(kEnoughTasks, std::max<Index>(tiles(), 1)));
    // Smaller tiles are a little slower, but without them most threads would be idle.
    if (tiles() * slices_ < kEnoughTasks / 2 && cells * left.cols() > kWorthDividing) {
      height_ = piece_length(left.rows(), kTile / 2);
      width_ = symmetric ? height_ : piece_length(right.cols(), kTile / 2);
    }
  }

  void run(Runtime& runtime, Block result, AlphaBeta scalars) const {
    // The first slice goes straight into the result, and the others are added to it in order.
    // They have no padding to zero, so each page is first touched by the task that fills it.
    const Buffer<double> memory(runtime.budget(), result.size() * (slices_ - 1));
    const Block partial{memory.data(), result.rows, result.cols * (slices_ - 1), result.rows};
    runtime.for_each(tiles() * slices_, [&](Index task) {
      const Index slice = task / tiles();
      if (slice == 0) {
        run_tile(runtime, task, slice, result, scalars);
      } else {
        run_tile(runtime, task % tiles(), slice,
                 partial.column_range((slice - 1) * result.cols, result.cols),
                 {.alpha = scalars.alpha});
      }
    });
    if (slices_ == 1) return;
    const Index grain = columns_per_task(2 * result.rows * slices_);
    runtime.for_ranges(result.cols, grain, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        for (Index other = j; other < partial.cols; other += result.cols) {
          for (Index i = symmetric_ ? j : 0; i < result.rows; ++i) {
            result(i, j) += partial(i, other);
          }
        }
      }
    });
  }

 private:
  [[nodiscard]] Index tiles_down() const { return ceil_div(left_.rows(), height_); }
  [[nodiscard]] Index tiles() const { return tiles_down() * ceil_div(right_.cols(), width_); }

  void run_tile(const Runtime& runtime, Index tile, Index slice, Block result,
                AlphaBeta scalars) const {
    const Index row = tile % tiles_down() * height_;
    const Index col = tile / tiles_down() * width_;
    const Index rows = std::min(height_, result.rows - row);
    const Index cols = std::min(width_, result.cols - col);
    const Index first = left_.cols() * slice / slices_;
    const Index depth = left_.cols() * (slice + 1) / slices_ - first;
    const Operand left = left_.part(row, first, rows, depth);
    const Operand right = right_.part(first, col, depth, cols);
    const Block target = result.block(row, col, rows, cols);
    if (symmetric_ && row < col) return;
    multiply_tile(kernels_for(runtime.settings().instructions), left, right, target, scalars,
                  symmetric_ && row == col);
  }

  Operand left_;
  Operand right_;
  bool symmetric_;
  Index height_;
  Index width_;
  Index slices_ = 1;
};

// The columns in one task of a transposing copy: few enough for both sides to stay in the cache.
constexpr Index kTransposeWidth = 32;

template <class Value>
void copy_columns(const Value* values, const MatrixView& from, Block to, Index begin, Index end) {
  if (from.order() == Order::column_major) {
    for (Index j = begin; j < end; ++j) {
      std::copy_n(values + j * from.stride(), to.rows, to.column(j));
    }
    return;
  }
  for (Index first = 0; first < to.rows; first += kRowPadding) {
    const Index last = std::min(first + kRowPadding, to.rows);
    for (Index j = begin; j < end; ++j) {
      for (Index i = first; i < last; ++i) to(i, j) = values[i * from.stride() + j];
    }
  }
}

void copy_lower_to_upper(Runtime& runtime, Block result) {
  const Index grain = std::max(columns_per_task(result.rows), kTransposeWidth);
  runtime.for_ranges(result.cols, grain, [&](Index begin, Index end) {
    for (Index first = 0; first < end; first += kRowPadding) {
      for (Index j = std::max(begin, first); j < end; ++j) {
        for (Index i = first; i < std::min(first + kRowPadding, j); ++i)
          result(i, j) = result(j, i);
      }
    }
  });
}

}  // namespace

Array allocate(Runtime& runtime, Index rows, Index cols) {
  Reservation reservation(runtime.budget(), array_bytes(rows, cols));
  auto memory = allocate_host(array_bytes(rows, cols));
  const Block block{static_cast<double*>(memory.get()), rows, cols, round_up(rows, kRowPadding)};
  if (block.stride > rows) {
    // Zero the padding. The ranges are long, so that each huge page is first touched by one thread.
    runtime.for_ranges(cols, 32 * columns_per_task(rows), [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) std::fill(block.column(j) + rows, block.column(j + 1), 0);
    });
  }
  return {block, std::move(reservation), std::move(memory)};
}

void copy(Runtime& runtime, const MatrixView& from, Block to) {
  if (from.space() != MemorySpace::host) {
    throw ArgumentError("the data is in device memory, and this operation runs on the host");
  }
  const Index grain = std::max(columns_per_task(to.rows), kTransposeWidth);
  runtime.for_ranges(to.cols, grain, [&](Index begin, Index end) {
    std::visit([&](const auto* values) { copy_columns(values, from, to, begin, end); },
               from.data());
  });
}

void scale(Runtime& runtime, Block block, std::span<const double> by_row,
           std::span<const double> by_column) {
  runtime.for_ranges(block.cols, columns_per_task(block.rows), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const double factor = by_column.empty() ? 1 : by_column[j];
      double* column = block.column(j);
      for (Index i = 0; i < block.rows; ++i) {
        column[i] = column[i] * factor * (by_row.empty() ? 1 : by_row[i]);
      }
    }
  });
}

void multiply(Runtime& runtime, Operand left, Operand right, Block result, AlphaBeta scalars) {
  TiledProduct(left, right, false).run(runtime, result, scalars);
}

void lower_product(Runtime& runtime, Operand left, Operand right, Block result, AlphaBeta scalars) {
  TiledProduct(left, right, true).run(runtime, result, scalars);
}

void symmetric_product(Runtime& runtime, Operand left, Operand right, Block result) {
  lower_product(runtime, left, right, result, {});
  copy_lower_to_upper(runtime, result);
}

// A task takes a panel of columns, and the panels' sums are then added in a fixed order.
void symmetric_times(Runtime& runtime, ConstBlock matrix, const double* vector, double* result) {
  const Index size = matrix.rows;
  const Kernels& kernels = kernels_for(runtime.settings().instructions);
  const auto multiply_panel = [&](Index begin, Index end, double* sums) {
    std::fill(sums + begin, sums + size, 0.0);
    kernels.add_symmetric_times({&matrix(begin, begin), matrix.stride, size - begin, end - begin},
                                vector + begin, sums + begin);
  };
  if (size <= kLargestSerialMatrix) {
    multiply_panel(0, size, result);
    return;
  }
  const Index width = piece_length(size, std::max<Index>(size / kEnoughTasks, 64));
  const Array partial = allocate(runtime, size, ceil_div(size, width));
  runtime.for_ranges(size, width, [&](Index begin, Index end) {
    multiply_panel(begin, end, partial.column(begin / width));
  });
  runtime.for_ranges(size, width, [&](Index begin, Index end) {
    std::fill(result + begin, result + end, 0.0);
    for (Index panel = 0; panel <= begin / width; ++panel) {
      for (Index i = begin; i < end; ++i) result[i] += partial(i, panel);
    }
  });
}

// The right-looking blocked algorithm: factor a diagonal tile, solve the panel below it, and update
// the trailing matrix.
bool cholesky(Runtime& runtime, Block matrix) {
  for (Index first = 0; first < matrix.rows; first += kTile) {
    const Index width = std::min(kTile, matrix.rows - first);
    const Block pivot = matrix.block(first, first, width, width);
    if (!blas::potrf(pivot)) return false;
    const Index next = first + width;
    const Index rest = matrix.rows - next;
    const Block panel = matrix.block(next, first, rest, width);
    runtime.for_ranges(rest, kTile / 4, [&](Index begin, Index end) {
      blas::trsm(pivot, panel.row_range(begin, end - begin));
    });
    lower_product(runtime, panel, transposed(panel), matrix.block(next, next, rest, rest),
                  {.alpha = -1, .beta = 1});
  }
  return true;
}

}  // namespace tailcov::detail::dense
