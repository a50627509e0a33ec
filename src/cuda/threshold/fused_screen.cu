// The screen as one kernel, for sm_80 and later. It forms both int8 products on the tensor cores,
// applies the bounds to the accumulators, and writes only the candidates.
//
// A block computes a tile of 128 x 128 pairs. Its 8 warps each take 64 x 32 of them, and a thread's
// accumulators hold one `Patch`. The quantised columns pass through shared memory in slices of 64
// rows. Two slices are always being copied while a third is multiplied, from one tile to the next
// too, so that the epilogue hides the latency of the next tile's first slices.

#include <array>

#include "cuda/threshold/patch_bounds.cuh"
#include "cuda/threshold/ptx.cuh"

namespace tailcov::detail::cuda {
namespace {

constexpr int kWarpRows = 64;
constexpr int kWarpCols = 32;
static_assert(kFusedTile / kWarpRows * (kFusedTile / kWarpCols) * kWarp == kBlock);

// In shared memory, a column's slice is one line of eight 16-byte chunks: four of values, and then
// four of squares. A stage holds the lines of the tile's rows, and then those of its columns.
constexpr int kChunk = 16;
constexpr int kChunksPerProduct = kDepthPadding / kChunk;
constexpr int kLine = 2 * kDepthPadding;
constexpr int kSideBytes = kFusedTile * kLine;
constexpr int kStageBytes = 2 * kSideBytes;
// 96 KiB in all, which every GPU since sm_80 allows a block.
constexpr int kStages = 3;

// The offset of a chunk within one side of a stage. A line spans all 32 banks, so the chunks are
// permuted differently in each of the eight lines that one ldmatrix reads together, which avoids
// bank conflicts. Those lines are 8g + c for g < 8, or 8t + e + c for t < 4 and e < 2. Bits 1 and 2
// of the line do not enter the permutation, so stepping through them adds a constant to the offset.
constexpr std::uint32_t chunk_offset(int line, int chunk) {
  return line * kLine + (chunk ^ ((line / 8) % 8) ^ (line % 2 * 4)) * kChunk;
}

constexpr std::uint32_t next_stage(std::uint32_t offset) {
  return offset == (kStages - 1) * kStageBytes ? 0 : offset + kStageBytes;
}

// This block's tiles. They are numbered down each column of tiles and dealt to the blocks in turn,
// so the blocks share a few of the part's columns at any time, and the part's rows stay in L2.
class TileWalk {
 public:
  __device__ explicit TileWalk(const Part& part)
      : height_(static_cast<int>(round_up(part.rows.count(), kFusedTile))),
        row_(static_cast<int>(blockIdx.x) * kFusedTile % height_),
        col_(static_cast<int>(blockIdx.x) * kFusedTile / height_ * kFusedTile),
        row_step_(static_cast<int>(gridDim.x) * kFusedTile % height_),
        col_step_(static_cast<int>(gridDim.x) * kFusedTile / height_ * kFusedTile) {
    if (!part.has_pairs_in(row_, col_, kFusedTile)) advance(part);
  }

  [[nodiscard]] __device__ int row() const { return row_; }
  [[nodiscard]] __device__ int col() const { return col_; }
  [[nodiscard]] __device__ bool is_done(const Part& part) const {
    return col_ >= part.cols.count();
  }

  // Moves to the next tile that is not above the diagonal.
  __device__ void advance(const Part& part) {
    do {
      row_ += row_step_;
      col_ += col_step_;
      if (row_ >= height_) {
        row_ -= height_;
        col_ += kFusedTile;
      }
    } while (!is_done(part) && !part.has_pairs_in(row_, col_, kFusedTile));
  }

 private:
  int height_;
  int row_;
  int col_;
  int row_step_;
  int col_step_;
};

// Copies the slices of this block's tiles into the stages, in order. Eight neighbouring threads
// copy one line, and each thread copies the same chunk of four lines on each side.
class SliceLoader {
 public:
  __device__ explicit SliceLoader(const Part& part)
      : tile_(part),
        chunk_(static_cast<int>(threadIdx.x % 8)),
        line_(static_cast<int>(threadIdx.x / 16 * 8 + threadIdx.x / 8 % 2)),
        target_(ptx::dynamic_shared() + chunk_offset(line_, chunk_)) {
    start_tile(part);
  }

  // Commits one group of copies. After the last slice it is empty, which keeps the count of groups
  // in step with `cp_async_wait`.
  __device__ void load_next(const Part& part) {
    copy_lines(rows_, target_ + stage_, part.rows.depth);
    copy_lines(cols_, target_ + stage_ + kSideBytes, part.rows.depth);
    ptx::cp_async_commit();
    stage_ = next_stage(stage_);
    if (--slices_left_ > 0) return;
    tile_.advance(part);
    start_tile(part);
  }

 private:
  // This thread's next chunk in its first column, and the number of columns from there to the end
  // of the side.
  struct Source {
    const std::int8_t* chunk;
    int columns;
  };

  __device__ void start_tile(const Part& part) {
    const auto source = [&](const PartSide& side, int first) -> Source {
      const int columns = tile_.is_done(part) ? 0 : side.count() - first;
      const std::int8_t* bytes = chunk_ < kChunksPerProduct ? side.values : side.squares;
      const int offset = chunk_ % kChunksPerProduct * kChunk;
      return {bytes + (columns > 0 ? first : 0) * side.depth + offset, columns};
    };
    rows_ = source(part.rows, tile_.row() + line_);
    cols_ = source(part.cols, tile_.col() + line_);
    slices_left_ = static_cast<int>(part.rows.depth / kDepthPadding);
  }

  // A line past the end of the side keeps its old bytes. They reach only pairs that are ignored.
  __device__ static void copy_lines(Source& source, std::uint32_t target, Index depth) {
#pragma unroll
    for (int line = 0; line < 8; line += 2) {
      if (line < source.columns) ptx::cp_async(target + line * kLine, source.chunk + line * depth);
    }
    source.chunk += kDepthPadding;
  }

  TileWalk tile_;
  int chunk_;
  int line_;
  std::uint32_t target_;
  std::uint32_t stage_ = 0;
  int slices_left_ = 0;
  Source rows_{};
  Source cols_{};
};

// One product's accumulators for a warp's 64 x 32 pairs, as 4 x 4 fragments of 16 x 8.
//
// mma gives lane 4g + t the rows g and g + 8 of a fragment, and its columns 2t and 2t + 1. The
// lines are assigned to the fragments so that all of a lane's entries form one patch:
//   row g + 8h of fragment m is the warp's row 8g + 2m + h;
//   column 2t + e of fragment n is the warp's column 8t + 2n + e.
class Accumulators {
 public:
  // Adds the product over 32 rows of the data, which are the chunks `chunk` and `chunk + 1`. The
  // warp's lines start at `row` and `col`.
  __device__ void add(std::uint32_t stage, int row, int col, int chunk) {
    // This lane gives the address of row r of one of ldmatrix's four matrices.
    const int r = lane() % 8;
    const int matrix = lane() / 8;
    const std::uint32_t left = stage + chunk_offset(row + 8 * r + matrix % 2, chunk + matrix / 2);
    const std::uint32_t right =
        stage + kSideBytes +
        chunk_offset(col + r / 2 * 8 + r % 2 + matrix / 2 * 2, chunk + matrix % 2);
    // Each of these holds two fragments of B.
    const std::array b{ptx::ldmatrix(right), ptx::ldmatrix(right + 4 * kLine)};
#pragma unroll
    for (int m = 0; m < 4; ++m) {
      const std::array a = ptx::ldmatrix(left + 2 * m * kLine);
#pragma unroll
      for (int n = 0; n < 4; ++n) {
        const int first = n % 2 * 2;
        ptx::mma(a, {b[n / 2][first], b[n / 2][first + 1]}, fragments_[m][n]);
      }
    }
  }

  // Column b of this lane's patch.
  [[nodiscard]] __device__ Eight<std::int32_t> column(int b) const {
    Eight<std::int32_t> values{};
#pragma unroll
    for (int a = 0; a < Patch::kSide; ++a) values[a] = fragments_[a / 2][b / 2][a % 2 * 2 + b % 2];
    return values;
  }

 private:
  std::array<std::array<std::array<std::int32_t, 4>, 4>, 4> fragments_{};
};

__global__ void __launch_bounds__(kBlock, 1) screen_tiles(Part part, float scale) {
  if (!ptx::is_available() || part.status->is_stalled != 0) return;
  const auto warp = static_cast<int>(threadIdx.x / kWarp);
  const int warp_row = warp % 2 * kWarpRows;
  const int warp_col = warp / 2 * kWarpCols;
  const auto slices = static_cast<int>(part.rows.depth / kDepthPadding);

  SliceLoader loader(part);
  for (int ahead = 1; ahead < kStages; ++ahead) loader.load_next(part);
  std::uint32_t stage = 0;
  for (TileWalk tile(part); !tile.is_done(part); tile.advance(part)) {
    const int row = tile.row() + warp_row;
    const int col = tile.col() + warp_col;
    const bool has_pairs = part.has_pairs_in(row, col, kWarpRows);
    const PatchBounds bounds(part, row + lane() / 4 * Patch::kSide,
                             col + lane() % 4 * Patch::kSide);
    Accumulators sums;
    Accumulators squares;
#pragma unroll 1
    for (int slice = 0; slice < slices; ++slice, stage = next_stage(stage)) {
      // After the barrier, every thread's copies of this slice are complete, and every warp has
      // finished with the stage that the next copies overwrite.
      ptx::cp_async_wait<kStages - 2>();
      __syncthreads();
      loader.load_next(part);
      if (!has_pairs) continue;
#pragma unroll
      for (int chunk = 0; chunk < kChunksPerProduct; chunk += 2) {
        sums.add(ptx::dynamic_shared() + stage, warp_row, warp_col, chunk);
        squares.add(ptx::dynamic_shared() + stage, warp_row, warp_col, kChunksPerProduct + chunk);
      }
    }
    bounds.list_candidates(part, scale, [&](int b) {
      return PatchColumn{sums.column(b), squares.column(b)};
    });
  }
}

}  // namespace

// The kernel is empty in code for an earlier architecture, which a later GPU may run through PTX.
bool can_run_fused_screen() {
  cudaFuncAttributes attributes{};
  check(cudaFuncGetAttributes(&attributes, screen_tiles), "cudaFuncGetAttributes");
  return attributes.ptxVersion >= 80;
}

// The accumulators alone take half of a multiprocessor's registers, so one block is resident.
void fused_screen(const Stream& stream, const Part& part, double level) {
  Threads threads = block_for_each(ceil_div(part.rows.count(), kFusedTile) *
                                   ceil_div(part.cols.count(), kFusedTile));
  threads.blocks_per_multiprocessor = 1;
  threads.shared_bytes = kStages * kStageBytes;
  launch(stream, threads, screen_tiles, part, bound_scale(level, part));
}

}  // namespace tailcov::detail::cuda
