// `KendallOps` on a GPU.

#include <algorithm>
#include <map>
#include <utility>

#include "cuda/device/reduce.cuh"
#include "cuda/linalg/algebra.hpp"
#include "cuda/operations.hpp"

namespace tailcov::detail::cuda {
namespace {

// Whether entry (i, j) of the tile is below the matrix's diagonal. A tile on the diagonal also
// holds each pair's mirror image, and each row with itself, which must not be listed.
constexpr bool is_own_pair(RowPair corner, Index i, Index j) {
  return corner.first + i > corner.second + j;
}

// Replaces each product y_s . y_t by -W_st, which is 0 for a near pair, and adds the weights to the
// degree of t. A warp takes one column t of the tile at a time.
__global__ void weigh_pairs(Block tile, RowPair corner, const double* norms, double* degrees,
                            Index* near_count) {
  for (const Index j : warp_stride(tile.cols)) {
    const Index t = corner.second + j;
    double total = 0;
    Index near = 0;
    for (const Index i : lane_stride(0, tile.rows)) {
      const double size = norms[corner.first + i] + norms[t];
      const double distance = size - 2 * tile(i, j);
      const bool is_near = distance <= kNearRows * size;
      const double weight = is_near ? 0 : 1 / distance;
      tile(i, j) = -weight;
      total += weight;
      near += is_near && is_own_pair(corner, i, j) ? 1 : 0;
    }
    if (near > 0) atomic_add(near_count, near);
    total = sum_over<Warp>(total);
    // The lane that wrote the diagonal entry above also overwrites it, so that the two writes
    // cannot race.
    if (lane() != j % kWarp) continue;
    degrees[t] += total;
    if (corner.first == corner.second) tile(j, j) = degrees[t];
  }
}

// partial(i, slice) is the sum of the tile's row i over one slice of its columns.
__global__ void sum_tile_rows(ConstBlock tile, Block partial) {
  for (const Index k : grid_stride(partial.size())) {
    const auto [i, slice] = entry_of(partial, k);
    double sum = 0;
    for (const Index j : StridedRange{slice, tile.cols, partial.cols}) sum += tile(i, j);
    partial(i, slice) = sum;
  }
}

__global__ void list_near_pairs(ConstBlock tile, RowPair corner, std::span<RowPair> pairs,
                                Index* count) {
  for (const Index k : grid_stride(tile.size())) {
    const auto [i, j] = entry_of(tile, k);
    if (tile(i, j) != 0 || !is_own_pair(corner, i, j)) continue;
    pairs[atomic_add(count, 1)] = {.first = corner.first + i, .second = corner.second + j};
  }
}

// Gives the Laplacian the identity's row and column at `ground`, which makes it positive definite.
__global__ void isolate_ground(Block laplacian, Index ground) {
  for (const Index k : grid_stride(laplacian.rows)) {
    laplacian(k, ground) = laplacian(ground, k) = k == ground ? 1 : 0;
  }
}

// Turns the Cholesky factor of that matrix into M. Each column keeps its lower triangle, and its
// entry at `ground` is set so that it sums to 0.
__global__ void complete_root(Block factor, Index ground) {
  for (const Index j : warp_stride(factor.cols)) {
    double total = 0;
    for (const Index i : lane_stride(0, factor.rows)) {
      if (i < j || i == ground) factor(i, j) = 0;
      total += factor(i, j);
    }
    total = sum_over<Warp>(total);
    if (lane() == ground % kWarp) factor(ground, j) = -total;
  }
}

// Direct distances are computed in tiles of kSide x kSide pairs of rows, with a thread for each
// pair.
constexpr int kSide = 16;
static_assert(kSide * kSide == kBlock);

// Column `tile x slices + slice` of `partial` gets one tile's sums over one slice of the data's
// columns. Values pass through shared memory, where each serves kSide pairs.
__global__ void sum_squared_differences(ConstBlock data, const RowPair* corners, Index slices,
                                        Block partial) {
  __shared__ double firsts[kSide][kSide];   // NOLINT(*-avoid-c-arrays)
  __shared__ double seconds[kSide][kSide];  // NOLINT(*-avoid-c-arrays)
  const Index x = threadIdx.x % kSide;
  const Index y = threadIdx.x / kSide;
  const auto value = [&](Index row, Index col) {
    return row < data.rows && col < data.cols ? data(row, col) : 0;
  };
  for (const Index task : block_stride(partial.cols)) {
    const RowPair corner = corners[task / slices];
    double sum = 0;
    for (const Index col : StridedRange{task % slices * kSide, data.cols, slices * kSide}) {
      firsts[y][x] = value(corner.first + x, col + y);
      seconds[y][x] = value(corner.second + x, col + y);
      __syncthreads();
      for (int k = 0; k < kSide; ++k) {
        const double difference = firsts[k][x] - seconds[k][y];
        sum += difference * difference;
      }
      __syncthreads();
    }
    partial(threadIdx.x, task) = sum;
  }
}

// Adds up each wanted pair's slices. places[k] is (pair k's tile) x kBlock + (its thread in that
// tile).
__global__ void gather_distances(ConstBlock partial, Index slices, const Index* places,
                                 std::span<double> distances) {
  for (const Index k : grid_stride(std::ssize(distances))) {
    double sum = 0;
    for (Index slice = 0; slice < slices; ++slice)
      sum += partial(places[k] % kBlock, places[k] / kBlock * slices + slice);
    distances[k] = sum;
  }
}

__global__ void subtract_rows(ConstBlock data, const RowPair* pairs, Block result) {
  for (const Index number : grid_stride(result.size())) {
    const auto [k, j] = entry_of(result, number);
    result(k, j) = data(pairs[k].first, j) - data(pairs[k].second, j);
  }
}

class CudaKendallOps final : public KendallOps {
 public:
  CudaKendallOps(Runtime& runtime, Device& device) : runtime_(runtime), device_(device) {}

  // About a sixth of the rows, since a tile on the diagonal computes each of its pairs twice. At
  // the least side, 1,024, a tile's product has 64 of cuBLAS's tiles; at the largest, a tile is 128
  // MiB.
  static Index tile_side(Index rows) {
    return std::min(rows, 1024 * std::clamp<Index>(rows / (6 * Index{1024}), 1, 4));
  }

  [[nodiscard]] KendallTiling tiling(Index rows, Index /*cols*/) const override {
    return {.height = tile_side(rows), .width = tile_side(rows), .strips_in_band = 1};
  }

  std::vector<RowPair> queue_laplacian_tile(Block tile, RowPair corner, ConstBlock squared_norms,
                                            Block degrees) override {
    if (queued_.empty()) {
      // A strip has a tile for each side's worth of rows, and one more if a prefix ends inside one.
      const Index tiles = ceil_div(degrees.rows, tile_side(degrees.rows)) + 1;
      if (near_counts_.size() < tiles) near_counts_ = device_.buffer<Index>(tiles);
      device_.stream().zero(near_counts_.span());
    }
    if (std::ssize(queued_) == near_counts_.size())
      return laplacian_tile(tile, corner, squared_norms, degrees);
    weigh(tile, corner, squared_norms, degrees, near_counts_.data() + queued_.size());
    queued_.push_back(corner);
    return {};
  }

  std::vector<RowPair> tiles_with_near_rows() override {
    const std::vector<RowPair> queued = std::exchange(queued_, {});
    device_.stream().wait([&] { runtime_.poll(); });
    const std::vector<Index> counts =
        device_.stream().read(near_counts_.span().first(queued.size()));
    std::vector<RowPair> corners;
    for (std::size_t k = 0; k < queued.size(); ++k) {
      if (counts[k] > 0) corners.push_back(queued[k]);
    }
    return corners;
  }

  std::vector<RowPair> laplacian_tile(Block tile, RowPair corner, ConstBlock squared_norms,
                                      Block degrees) override {
    const Stream& stream = device_.stream();
    Scratch scratch(device_);
    const std::span count = scratch.zeros<Index>(1);
    weigh(tile, corner, squared_norms, degrees, count.data());
    const std::span listed = scratch.take<RowPair>(stream.read(count.data()));
    if (listed.empty()) return {};
    stream.zero(count);
    launch(stream, thread_for_each(tile.size()), list_near_pairs, tile, corner, listed,
           count.data());
    // The atomics listed the pairs in arbitrary order. Sort them, so that later sums repeat
    // exactly.
    std::vector<RowPair> near = stream.read(listed);
    std::ranges::sort(near, {}, [](RowPair pair) { return std::pair(pair.second, pair.first); });
    return near;
  }

  void reduce_laplacian(Block laplacian, Index ground, Block gram, Block result) override {
    launch(device_.stream(), thread_for_each(laplacian.rows), isolate_ground, laplacian, ground);
    if (!device_.solver().cholesky(device_, laplacian)) reject_laplacian();
    launch(device_.stream(), warp_for_each(laplacian.cols), complete_root, laplacian, ground);
    const Array gram_times_root = device_.array(gram.rows, laplacian.cols);
    device_.blas().gemm(gram, laplacian, gram_times_root, {});
    device_.blas().gemm(transposed(laplacian), gram_times_root, result, {});
  }

  // Every pair in a tile that holds a wanted pair is computed. That wastes little, because near
  // rows tend to be neighbours, as when prices go stale.
  std::vector<double> squared_distances(ConstBlock data, std::span<const RowPair> pairs) override {
    if (pairs.empty()) return {};
    std::map<std::pair<Index, Index>, Index> tile_numbers;
    std::vector<RowPair> corners;
    std::vector<Index> places;
    for (const auto [first, second] : pairs) {
      const RowPair corner{.first = first - first % kSide, .second = second - second % kSide};
      const auto [tile, is_new] =
          tile_numbers.try_emplace({corner.first, corner.second}, std::ssize(corners));
      if (is_new) corners.push_back(corner);
      places.push_back(tile->second * kBlock + first % kSide + second % kSide * kSide);
    }
    constexpr Index kEnoughBlocks = 1024;
    const Index slices = std::max<Index>(
        std::min(kEnoughBlocks / std::ssize(corners), ceil_div(data.cols, Index{4} * kSide)), 1);
    Scratch scratch(device_);
    const Block partial = scratch.block(kBlock, std::ssize(corners) * slices);
    const std::span distances = scratch.take<double>(std::ssize(pairs));
    launch(device_.stream(), block_for_each(partial.cols), sum_squared_differences, data,
           scratch.copy_of<RowPair>(corners).data(), slices, partial);
    launch(device_.stream(), thread_for_each(std::ssize(pairs)), gather_distances, partial, slices,
           scratch.copy_of<Index>(places).data(), distances);
    return device_.stream().read(distances);
  }

  void row_differences(ConstBlock data, std::span<const RowPair> pairs, Block result) override {
    Scratch scratch(device_);
    launch(device_.stream(), thread_for_each(result.size()), subtract_rows, data,
           scratch.copy_of(pairs).data(), result);
  }

 private:
  // Queues all of `laplacian_tile` but the list of near pairs, and adds their number to the count.
  void weigh(Block tile, RowPair corner, ConstBlock squared_norms, Block degrees,
             Index* near_count) {
    runtime_.poll();
    launch(device_.stream(), warp_for_each(tile.cols), weigh_pairs, tile, corner,
           squared_norms.data, degrees.data, near_count);
    if (corner.first == corner.second) return;
    Scratch scratch(device_);
    const Block partial = scratch.block(tile.rows, row_slices(tile.rows, tile.cols));
    launch(device_.stream(), thread_for_each(partial.size()), sum_tile_rows, tile, partial);
    sum_slices(device_, partial, degrees.row_range(corner.first, tile.rows),
               {.alpha = -1, .beta = 1});
  }

  Runtime& runtime_;
  Device& device_;
  // The corner of each tile that has been queued, and on the device its number of near pairs.
  std::vector<RowPair> queued_;
  Buffer<Index> near_counts_;
};

}  // namespace

std::unique_ptr<KendallOps> make_kendall_ops(Runtime& runtime, Device& device) {
  return std::make_unique<CudaKendallOps>(runtime, device);
}

}  // namespace tailcov::detail::cuda
