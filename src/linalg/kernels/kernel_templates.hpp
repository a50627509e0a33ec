#pragma once

// The kernels of kernels.hpp, written once with the compiler's generic vector types. `Isa::Doubles`
// is that type. As in host/kernel_templates.hpp, and for the reason given there, nothing here may
// call an inline function from another header.

#include <cstdint>

#include "linalg/kernels/kernels.hpp"
#include "linalg/kernels/product_kernel.hpp"

// NOLINTBEGIN(*-avoid-c-arrays)
namespace tailcov::detail::dense {

template <class Isa>
class KernelTemplates {
 public:
  static constexpr Kernels table() noexcept {
    return {.add_product = kWidth > 2 ? ProductKernel<Isa>::run : nullptr,
            .add_symmetric_times = add_symmetric_times,
            .sparse_times_panel = sparse_times_panel,
            .count_below = count_below};
  }

 private:
  using Doubles = typename Isa::Doubles;

  static constexpr std::int64_t kWidth = sizeof(Doubles) / sizeof(double);

  static Doubles load(const double* from) {
    Doubles vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
  }

  static void store(Doubles vector, double* to) { __builtin_memcpy(to, &vector, sizeof vector); }

  // Each entry is read once, and serves both its row and its column. kWidth columns go together.
  static void add_symmetric_times(const LowerPanel& panel, const double* vector, double* result) {
    const std::int64_t size = panel.size;
    const std::int64_t stride = panel.stride;
    const Doubles zero{};
    Doubles lanes{};
    for (int k = 0; k < kWidth; ++k) lanes[k] = k;
    std::int64_t j = 0;
    for (; j + kWidth <= panel.cols; j += kWidth) {
      const double* columns = panel.values + j * stride;
      const Doubles factors = load(vector + j);
      Doubles dots[kWidth]{};
      // The rows from i on. Of column k, in_row(entries, k) gives the entries that count toward
      // their rows, and in_column those that count toward the column.
      const auto add_rows = [&](std::int64_t i, auto in_row, auto in_column) {
        const Doubles values = load(vector + i);
        Doubles sums = load(result + i);
#pragma GCC unroll 8
        for (int k = 0; k < kWidth; ++k) {
          const Doubles entries = load(columns + k * stride + i);
          sums += in_row(entries, k) * factors[k];
          dots[k] += in_column(entries, k) * values;
        }
        store(sums, result + i);
      };
      add_rows(
          j, [&](Doubles entries, double k) { return lanes >= k ? entries : zero; },
          [&](Doubles entries, double k) { return lanes > k ? entries : zero; });
      std::int64_t i = j + kWidth;
      const auto all = [](Doubles entries, int /*k*/) { return entries; };
      for (; i + kWidth <= size; i += kWidth) add_rows(i, all, all);
      // The last rows overlap some that are done.
      const auto is_new = lanes >= static_cast<double>(i + kWidth - size);
      const auto rest = [&](Doubles entries, int /*k*/) { return is_new ? entries : zero; };
      if (i < size) add_rows(size - kWidth, rest, rest);
#pragma GCC unroll 8
      for (int k = 0; k < kWidth; ++k) result[j + k] += total(dots[k]);
    }
    for (; j < panel.cols; ++j) {
      const double* column = panel.values + j * stride;
      result[j] += column[j] * vector[j];
      for (std::int64_t i = j + 1; i < size; ++i) {
        result[i] += column[i] * vector[j];
        result[j] += column[i] * vector[i];
      }
    }
  }

  static double total(Doubles vector) {
    double sum = 0;
    for (int k = 0; k < kWidth; ++k) sum += vector[k];
    return sum;
  }

  static void sparse_times_panel(const SparseRowRange& rows, const double* panel, double* result) {
    constexpr int kVectors = kSparsePanel / kWidth;
    for (std::int64_t row = 0; row < rows.count; ++row) {
      Doubles sums[kVectors]{};
      for (std::int64_t at = rows.starts[row]; at < rows.starts[row + 1]; ++at) {
#pragma GCC unroll 8
        for (int k = 0; k < kVectors; ++k)
          sums[k] += rows.values[at] * load(panel + rows.columns[at] * kSparsePanel + k * kWidth);
      }
#pragma GCC unroll 8
      for (int k = 0; k < kVectors; ++k) store(sums[k], result + row * kSparsePanel + k * kWidth);
    }
  }

  // By Sylvester's law, the count is that of the negative pivots of T - bound I. A pivot of 0 makes
  // the next one -infinity, and the one after that finite again, which gives the right count.
  static void count_below(const SturmMatrix& matrix, const double* bounds, double* counts) {
    constexpr int kVectors = kSturmBounds / kWidth;
    const Doubles zero{};
    Doubles pivots[kVectors];
    Doubles negative[kVectors]{};
    for (Doubles& pivot : pivots) pivot = zero + 1;
    for (std::int64_t i = 0; i < matrix.size; ++i) {
#pragma GCC unroll 16
      for (int k = 0; k < kVectors; ++k) {
        pivots[k] =
            (matrix.diagonal[i] - load(bounds + k * kWidth)) - matrix.squares[i] / pivots[k];
        negative[k] += pivots[k] < 0 ? zero + 1 : zero;
      }
    }
    for (int k = 0; k < kVectors; ++k) store(negative[k], counts + k * kWidth);
  }
};

}  // namespace tailcov::detail::dense
// NOLINTEND(*-avoid-c-arrays)
