// Decides a screened part's candidates in double precision, and commits the part.

#include "core/threshold/screen.hpp"
#include "cuda/device/reduce.cuh"
#include "cuda/threshold/screen.hpp"

namespace tailcov::detail::cuda {
namespace {

// The patches are listed in about the order of their tiles, so neighbours share columns. With no
// more blocks than are resident, the grid passes through the list once, and finds those columns in
// L2.
constexpr int kResidentBlocks = 4;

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
    recheck_patches(Part part, Levels levels, std::span<Pair> pairs) {
  ScanStatus& status = *part.status;
  if (status.is_stalled != 0 || status.patches > std::ssize(part.patches)) return;
  Index found = 0;
  for (const Index k : warp_stride(status.patches)) {
    const Patch patch = part.patches[k];
    for (std::uint64_t mask = patch.mask; mask != 0; mask &= mask - 1) {
      const int bit = __ffsll(static_cast<long long>(mask)) - 1;
      const int row = patch.row + bit % Patch::kSide;
      const int col = patch.col + bit / Patch::kSide;
      if (!part.has_pairs_in(row, col, 1)) continue;
      const Pair pair = exact_pair(part, row, col);
      if (lane() != 0) continue;
      if (survives(pair, levels.to_find)) ++found;
      if (!survives(pair, levels.to_keep)) continue;
      const Index place = atomic_add(&status.counts.kept, 1);
      if (place < std::ssize(pairs)) pairs[place] = pair;
    }
  }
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
  launch(stream, threads, recheck_patches, part, levels, pairs);
  launch(stream, thread_for_each(1), commit_part, part.status, std::ssize(part.patches),
         std::ssize(pairs));
}

}  // namespace tailcov::detail::cuda
