#pragma once

// `Kernels::add_product`, for vectors of doubles of any width.
//
// A default fit of wide data takes four Gram matrices. This is 1.2 to 2 times as quick at them as
// OpenBLAS 0.3.21, which packs a diagonal tile's rows twice and may not use the widest vectors. At
// other products it is level with OpenBLAS's AVX2 kernel, and 1.1 to 1.3 times as quick with
// AVX-512.

#include <cstdint>
#include <utility>

#include "linalg/kernels/kernels.hpp"

// NOLINTBEGIN(*-avoid-c-arrays)
namespace tailcov::detail::dense {

template <class Isa>
class ProductKernel {
 public:
  static void run(const ProductTile& tile) {
    const bool is_square = tile.is_diagonal && tile.left.values == tile.right.values;
    double* const left = tile.scratch;
    double* const right = is_square ? left : left + panels(tile.left) * kPanel;
    for (std::int64_t first = 0; first < tile.depth; first += kPackedDepth) {
      const std::int64_t depth = least(tile.depth - first, kPackedDepth);
      pack(tile.left, first, depth, left);
      if (!is_square) pack(tile.right, first, depth, right);
      multiply_packed(tile, left, right, first, depth);
    }
  }

 private:
  using Doubles = typename Isa::Doubles;

  // A panel is kWidth rows by kPackedDepth columns, column-major.
  static constexpr std::int64_t kWidth = sizeof(Doubles) / sizeof(double);
  static constexpr std::int64_t kPanel = kWidth * kPackedDepth;
  // The sums then take three quarters of the vector registers.
  static constexpr int kPanelsAtOnce = 3;

  static std::int64_t least(std::int64_t a, std::int64_t b) { return a < b ? a : b; }
  static std::int64_t panels(StridedRows rows) { return (rows.count + kWidth - 1) / kWidth; }

  static Doubles load(const double* from) {
    Doubles vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
  }

  static void prefetch(StridedRows rows, std::int64_t column) {
    constexpr int kPerCacheLine = 8;
    for (std::int64_t i = 0; i < rows.count; i += kPerCacheLine)
      __builtin_prefetch(rows.values + column * rows.column_step + i, 0, 2);
  }

  // The elements of a and b in turn, from their first halves or their second.
  template <int Half, int... K>
  static Doubles interleaved(Doubles a, Doubles b, std::integer_sequence<int, K...> /*lanes*/) {
    return __builtin_shufflevector(a, b, (Half * kWidth / 2 + K / 2 + K % 2 * kWidth)...);
  }

  // Packs one panel whose rows are contiguous, a square at a time. log2(kWidth) rounds of
  // interleaving transpose a square.
  static void pack_transposed(const double* values, std::int64_t row_step, std::int64_t depth,
                              double* panel) {
    constexpr std::make_integer_sequence<int, kWidth> kLanes;
    std::int64_t k = 0;
    for (; k + kWidth <= depth; k += kWidth) {
      Doubles square[kWidth];
#pragma GCC unroll 8
      for (int i = 0; i < kWidth; ++i) square[i] = load(values + i * row_step + k);
#pragma GCC unroll 3
      for (int span = 1; span < kWidth; span *= 2) {
        Doubles next[kWidth];
#pragma GCC unroll 4
        for (std::int64_t i = 0; i < kWidth / 2; ++i) {
          next[2 * i] = interleaved<0>(square[i], square[i + kWidth / 2], kLanes);
          next[2 * i + 1] = interleaved<1>(square[i], square[i + kWidth / 2], kLanes);
        }
#pragma GCC unroll 8
        for (int i = 0; i < kWidth; ++i) square[i] = next[i];
      }
#pragma GCC unroll 8
      for (int i = 0; i < kWidth; ++i)
        __builtin_memcpy(panel + (k + i) * kWidth, &square[i], sizeof(Doubles));
    }
    for (; k < depth; ++k) {
      for (int i = 0; i < kWidth; ++i) panel[k * kWidth + i] = values[i * row_step + k];
    }
  }

  static void pack(StridedRows rows, std::int64_t first, std::int64_t depth, double* packed) {
    const double* values = rows.values + first * rows.column_step;
    const std::int64_t whole = rows.count / kWidth;
    if (rows.row_step == 1) {
      for (std::int64_t k = 0; k < depth; ++k) {
        for (std::int64_t panel = 0; panel < whole; ++panel) {
          __builtin_memcpy(packed + panel * kPanel + k * kWidth,
                           values + k * rows.column_step + panel * kWidth, sizeof(Doubles));
        }
      }
    } else {
      for (std::int64_t panel = 0; panel < whole; ++panel)
        pack_transposed(values + panel * kWidth * rows.row_step, rows.row_step, depth,
                        packed + panel * kPanel);
    }
    for (std::int64_t k = 0; k < depth && whole * kWidth < rows.count; ++k) {
      for (std::int64_t i = whole * kWidth; i < (whole + 1) * kWidth; ++i) {
        packed[whole * kPanel + k * kWidth + i % kWidth] =
            i < rows.count ? values[i * rows.row_step + k * rows.column_step] : 0;
      }
    }
  }

  // Adds the products of the packed columns, from `first` on. The next ones are fetched from memory
  // meanwhile, one for each product.
  static void multiply_packed(const ProductTile& tile, const double* left, const double* right,
                              std::int64_t first, std::int64_t depth) {
    std::int64_t ahead = first + depth;
    const std::int64_t end_ahead =
        tile.left.row_step == 1 ? least(ahead + kPackedDepth, tile.depth) : 0;
    const std::int64_t across = panels(tile.right);
    // From the bottom up, so that a diagonal tile's leftover panels are its shortest rows.
    for (std::int64_t end = panels(tile.left); end > 0;) {
      const bool is_full = end >= kPanelsAtOnce;
      const std::int64_t i = end - (is_full ? kPanelsAtOnce : 1);
      const auto add = is_full ? add_products<kPanelsAtOnce> : add_products<1>;
      for (std::int64_t j = 0; j < (tile.is_diagonal ? end : across); ++j) {
        if (ahead < end_ahead) prefetch(tile.left, ahead++);
        add(left + i * kPanel, right + j * kPanel, depth, tile, i * kWidth, j * kWidth);
      }
      end = i;
    }
  }

  // Adds alpha x (`Panels` left panels) x (one right panel)' to the result from (row, col) on.
  template <int Panels>
  [[gnu::noinline]] static void add_products(const double* left, const double* right,
                                             std::int64_t depth, const ProductTile& tile,
                                             std::int64_t row, std::int64_t col) {
    Doubles sums[kWidth * Panels]{};
    for (; depth > 0; --depth, left += kWidth, right += kWidth) {
#pragma GCC unroll 32
      for (int k = 0; k < kWidth * Panels; ++k)
        sums[k] += load(left + k % Panels * kPanel) * right[k / Panels];
    }
    const std::int64_t stride = tile.result_stride;
    const std::int64_t rows = tile.left.count - row;
    const std::int64_t cols = tile.right.count - col;
    const double alpha = tile.alpha;
    double* const result = tile.result + row + col * stride;
#pragma GCC unroll 32
    for (int k = 0; k < kWidth * Panels; ++k) {
      if (k / Panels < cols) {
        add_to(result + k / Panels * stride + k % Panels * kWidth, alpha * sums[k],
               rows - k % Panels * kWidth);
      }
    }
  }

  // Adds at most `count` of the terms.
  static void add_to(double* target, Doubles terms, std::int64_t count) {
    if (count >= kWidth) {
      terms += load(target);
      __builtin_memcpy(target, &terms, sizeof terms);
      return;
    }
    double values[kWidth];
    __builtin_memcpy(values, &terms, sizeof terms);
    for (std::int64_t i = 0; i < count; ++i) target[i] += values[i];
  }
};

}  // namespace tailcov::detail::dense
// NOLINTEND(*-avoid-c-arrays)
