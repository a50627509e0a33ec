#pragma once

// The test that both screens apply to their integer products.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "core/threshold/screen.hpp"
#include "cuda/device/launch.cuh"
#include "cuda/threshold/screen.hpp"

namespace tailcov::detail::cuda {

/// A value for each row or column of a patch. It is read from memory in two 16-byte loads.
template <class Value>
struct alignas(16) Eight : std::array<Value, Patch::kSide> {};

template <class Value>
__device__ Eight<Value> load_eight(const Value* first) {
  return *reinterpret_cast<const Eight<Value>*>(first);  // NOLINT(*-reinterpret-cast)
}

/// One column of a patch in each integer product: S = sum q_i q_j, and Q, the same for the squares.
struct PatchColumn {
  Eight<std::int32_t> sums;
  Eight<std::int32_t> squares;
};

/// 1 / sqrt(f), for the `screen_factor` f. It is kept finite at level 0, since 0 x infinity is NaN.
inline float bound_scale(double level, const Part& part) {
  const double factor = screen_factor(level, part.rows.columns.rows);
  return static_cast<float>(std::min(1 / std::sqrt(factor), 1e30));
}

/// The `ColumnBounds` of a patch's columns. A pair is a candidate if (b x `bound_scale`)^2 > Q.
class PatchBounds {
 public:
  /// Loads them for the patch at (row, col), if the scan needs any of its pairs.
  __device__ PatchBounds(const Part& part, int row, int col)
      : row_(row), col_(col), is_needed_(part.has_pairs_in(row, col, Patch::kSide)) {
    row_roots_ = load_eight(part.rows.roots + (is_needed_ ? row : 0));
    row_steps_ = load_eight(part.rows.steps + (is_needed_ ? row : 0));
    row_errors_ = load_eight(part.rows.errors + (is_needed_ ? row : 0));
    col_roots_ = load_eight(part.cols.roots + (is_needed_ ? col : 0));
    col_steps_ = load_eight(part.cols.steps + (is_needed_ ? col : 0));
    col_errors_ = load_eight(part.cols.errors + (is_needed_ ? col : 0));
  }

  /// Tests the patch, whose column b is `products(b)`, and lists it if it has a candidate.
  ///
  /// A pair costs eight instructions, with no branch: two conversions, two multiplications, three
  /// fused multiply-adds, and a shift that moves the result's sign bit into the mask.
  template <class Products>
  __device__ void list_candidates(const Part& part, float scale, Products products) const {
    if (!is_needed_) return;
    std::array<std::uint32_t, 2> halves{};
#pragma unroll
    for (int b = Patch::kSide - 1; b >= 0; --b) {
      const PatchColumn column = products(b);
      const float step = scale * col_steps_[b];
      const float error = scale * col_errors_[b];
      const float gain = scale * col_roots_[b] + error;
      std::uint32_t& bits = halves[b / 4];
#pragma unroll
      for (int a = Patch::kSide - 1; a >= 0; --a) {
        const float sum = fabsf(static_cast<float>(column.sums[a])) * row_steps_[a];
        const float bound = fmaf(sum, step, fmaf(gain, row_errors_[a], error * row_roots_[a]));
        const float margin = fmaf(-bound, bound, static_cast<float>(column.squares[a]));
        bits = __funnelshift_l(std::bit_cast<std::uint32_t>(margin), bits, 1);
      }
    }
    const std::uint64_t mask = std::uint64_t{halves[1]} << 32 | halves[0];
    if (mask == 0) return;
    const Index place = atomic_add(&part.status->patches, 1);
    if (place < std::ssize(part.patches)) part.patches[place] = {row_, col_, mask};
  }

 private:
  int row_;
  int col_;
  bool is_needed_;
  Eight<float> row_roots_;
  Eight<float> row_steps_;
  Eight<float> row_errors_;
  Eight<float> col_roots_;
  Eight<float> col_steps_;
  Eight<float> col_errors_;
};

}  // namespace tailcov::detail::cuda
