// Decides a screened part's candidates, and commits the part. Most are ruled out in single
// precision, from a quarter of the bytes that double precision reads.

#include <array>
#include <bit>

#include "core/threshold/screen.hpp"
#include "cuda/device/reduce.cuh"
#include "cuda/threshold/screen.hpp"

namespace tailcov::detail::cuda {
namespace {

// The patches are listed in about the order of their tiles, so neighbours share columns. With no
// more blocks than are resident, the grid passes through the list once, and finds those columns in
// L2.
constexpr int kResidentBlocks = 4;

// Eight bfloat16 values, which one load reads.
struct alignas(16) Rounded {
  static constexpr int kCount = 8;

  [[nodiscard]] __device__ float at(int k) const {
    return std::bit_cast<float>(k % 2 == 0 ? words[k / 2] << 16 : words[k / 2] & 0xFFFF'0000);
  }

  std::array<std::uint32_t, kCount / 2> words;
};

// The test of s^2 > kappa m on the columns in bfloat16. Each product u_i u_j then has a relative
// error of at most r, which covers both roundings and the float sums. As mean |u_i u_j| <= 1, s is
// out by at most r, and m by at most the factor (1 + r)^2.
class Filter {
 public:
  Filter(double level, Index rows) {
    const double error = 0x1.02p-7 + 0x1p-23 * to_double(ceil_div(rows, kWarp) + 16);
    slack_ = static_cast<float>(error * to_double(rows));
    factor_ =
        static_cast<float>(screen_kappa(level, rows) * to_double(rows) / std::pow(1 + error, 2));
  }

  // The whole warp must call it.
  [[nodiscard]] __device__ bool passes(const Part& part, int row, int col) const {
    const Index depth = part.rows.depth;
    // NOLINTBEGIN(*-reinterpret-cast)
    const auto* left = reinterpret_cast<const Rounded*>(part.rows.rounded + row * depth);
    const auto* right = reinterpret_cast<const Rounded*>(part.cols.rounded + col * depth);
    // NOLINTEND(*-reinterpret-cast)
    float sum = 0;
    float squares = 0;
#pragma unroll 1
    for (int group = lane(); group < static_cast<int>(depth / Rounded::kCount); group += kWarp) {
      const Rounded a = left[group];
      const Rounded b = right[group];
#pragma unroll
      for (int k = 0; k < Rounded::kCount; ++k) {
        const float product = a.at(k) * b.at(k);
        sum += product;
        squares += product * product;
      }
    }
    const auto add = [](float own, float other) { return own + other; };
    const float bound = fabsf(Warp::reduce(sum, add)) + slack_;
    const float margin = fmaf(-bound, bound, factor_ * Warp::reduce(squares, add));
    return std::bit_cast<std::int32_t>(margin) < 0;
  }

 private:
  float slack_;
  float factor_;
};

// The moments of one pair of the part. The whole warp must call it.
__device__ Pair exact_pair(const Part& part, int row, int col) {
  const double* left = part.rows.columns.column(row);
  const double* right = part.cols.columns.column(col);
  const Index length = part.rows.columns.rows;
  double sum = 0;
  double squares = 0;
  for (const Index t : lane_stride(0, length)) {
    const double product = left[t] * right[t];
    sum += product;
    squares += product * product;
  }
  Pair pair{};
  pair.row = static_cast<std::int32_t>(part.rows.first_number + row);
  pair.col = static_cast<std::int32_t>(part.cols.first_number + col);
  set_moments(pair, sum_over<Warp>(sum), sum_over<Warp>(squares), length, [&](double mean) {
    double spread = 0;
    for (const Index t : lane_stride(0, length))
      spread += (left[t] * right[t] - mean) * (left[t] * right[t] - mean);
    return sum_over<Warp>(spread);
  });
  return pair;
}

// A warp takes one patch at a time.
__global__ void __launch_bounds__(kBlock, kResidentBlocks)
    recheck_patches(Part part, Filter filter, Levels levels, std::span<Pair> pairs) {
  ScanStatus& status = *part.status;
  if (status.is_stalled != 0 || status.patches > std::ssize(part.patches)) return;
  Index rechecked = 0;
  Index found = 0;
  for (const Index k : warp_stride(status.patches)) {
    const Patch patch = part.patches[k];
    for (std::uint64_t mask = patch.mask; mask != 0; mask &= mask - 1) {
      const int bit = __ffsll(static_cast<long long>(mask)) - 1;
      const int row = patch.row + bit % Patch::kSide;
      const int col = patch.col + bit / Patch::kSide;
      if (!part.has_pairs_in(row, col, 1) || !filter.passes(part, row, col)) continue;
      const Pair pair = exact_pair(part, row, col);
      if (lane() != 0) continue;
      ++rechecked;
      if (survives(pair, levels.to_find)) ++found;
      if (!survives(pair, levels.to_keep)) continue;
      const Index place = atomic_add(&status.counts.kept, 1);
      if (place < std::ssize(pairs)) pairs[place] = pair;
    }
  }
  if (rechecked > 0) atomic_add(&status.counts.rechecked, rechecked);
  if (found > 0) atomic_add(&status.counts.found, found);
}

__global__ void commit_part(ScanStatus* status, Index patch_capacity, Index pair_capacity) {
  if (threadIdx.x != 0 || status->is_stalled != 0) return;
  if (status->patches > patch_capacity || status->counts.kept > pair_capacity) {
    status->is_stalled = 1;
    return;
  }
  status->patches = 0;
  status->committed = status->counts;
  ++status->parts_committed;
}

__global__ void start_parts(ScanStatus* status, Index kept) {
  if (threadIdx.x != 0) return;
  *status = {};
  status->counts.kept = status->committed.kept = kept;
}

}  // namespace

void reset_status(const Stream& stream, ScanStatus* status, Index kept) {
  launch(stream, thread_for_each(1), start_parts, status, kept);
}

void recheck(const Stream& stream, const Part& part, Levels levels, std::span<Pair> pairs) {
  Threads threads = warp_for_each(std::ssize(part.patches));
  threads.blocks_per_multiprocessor = kResidentBlocks;
  launch(stream, threads, recheck_patches, part, Filter(levels.to_find, part.rows.columns.rows),
         levels, pairs);
  launch(stream, thread_for_each(1), commit_part, part.status, std::ssize(part.patches),
         std::ssize(pairs));
}

}  // namespace tailcov::detail::cuda
