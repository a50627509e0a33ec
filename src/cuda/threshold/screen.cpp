#include "cuda/threshold/screen.hpp"

#include <algorithm>
#include <cmath>

#include "cuda/device/transfer.hpp"
#include "util/random.hpp"

namespace tailcov::detail::cuda {
namespace {

constexpr Index kPairsPerPatch = Index{Patch::kSide} * Patch::kSide;

// The workspace for each pair of a part in which every patch has a candidate.
double bytes_per_pair(ScreenKind kind) {
  return to_double(sizeof(Patch)) / kPairsPerPatch +
         (kind == ScreenKind::cublas ? 2 * sizeof(std::int32_t) : 0);
}

// The parts of one strip all have the same rows. Those columns take a quarter of L2, as doubles and
// quantised, so they stay there while the strip's other columns are read from device memory once.
// With fewer than 1,024 rows, that reading would be slower than the products.
Index strip_height(Index depth) {
  return std::clamp<Index>(attribute(cudaDevAttrL2CacheSize) / 4 / (12 * depth), 1024, 8192);
}

}  // namespace

Screen::Screen(Device& device, ScreenKind kind, const QuantisedColumns& columns)
    : device_(&device), kind_(kind), status_(device.buffer<ScanStatus>(1)) {
  // 2^28 pairs take 64 MiB of patches. For cuBLAS, 2^26 pairs take 512 MiB of products.
  const Index pairs = std::min(
      Index{1} << (kind == ScreenKind::fused ? 28 : 26),
      static_cast<Index>(to_double(device.budget().available()) / 8 / bytes_per_pair(kind)));
  // cuBLAS 13.0 may refuse a product with over 65,536 columns.
  const Index all = std::min(round_up(columns.padded_cols, kFusedTile),
                             kind == ScreenKind::cublas ? Index{65'536} : Index{1} << 30);
  // A check that limits the grid thereby gets several strips too.
  const Index by_grid = kFusedTile * device.stream().max_blocks(32);
  height_ = whole_tiles(std::min({strip_height(columns.depth), by_grid, all, pairs / kFusedTile}));
  width_ = whole_tiles(std::min(all, pairs / height_));
  patches_ = device.buffer<Patch>(height_ * width_ / kPairsPerPatch);
  if (kind == ScreenKind::cublas) {
    products_ = device.buffer<std::int32_t>(2 * height_ * width_);
  } else {
    // At a usual level, one patch in 20 has a candidate. So a part starts with 8 times the patches
    // that the list holds, but with no more than 2^39 multiplications, which take milliseconds.
    width_ = whole_tiles(std::min({all, 8 * width_, (Index{1} << 39) / height_ / columns.depth}));
  }
}

std::int64_t Screen::least_bytes(ScreenKind kind) {
  return static_cast<std::int64_t>(bytes_per_pair(kind) * kFusedTile * kFusedTile) +
         bytes_of<ScanStatus>(1);
}

Part Screen::queue(const PartSide& rows, const PartSide& cols, double level) {
  const Part part{.rows = rows, .cols = cols, .patches = patches_.span(), .status = status()};
  if (kind_ == ScreenKind::fused) {
    fused_screen(device_->stream(), part, level);
  } else {
    cublas_screen(*device_, part, level, products_.span());
  }
  return part;
}

double time_screen(Device& device, ScreenKind kind) {
  constexpr Index kRows = 256;
  // Four standard errors of a correlation, which few pairs pass.
  constexpr double kLevel = 0.25;
  const double tiles = 4.0 * attribute(cudaDevAttrMultiProcessorCount);
  Matrix signs(kRows, kFusedTile * static_cast<Index>(std::sqrt(tiles)));
  Random random(1);
  std::generate_n(signs.data(), kRows * signs.cols(), [&] { return random.sign(); });
  const Array unit_columns = device.array(kRows, signs.cols());
  copy(device, block_of(signs), unit_columns, cudaMemcpyHostToDevice);

  const QuantisedColumns columns(device, unit_columns);
  Screen screen(device, kind, columns);
  const Event start(cudaEventDefault);
  const Event stop(cudaEventDefault);
  double least = INFINITY;
  // The first run may load the kernels.
  for (int run = 0; run < 3; ++run) {
    reset_status(device.stream(), screen.status(), 0);
    start.record(device.stream());
    screen.queue({columns, 0, screen.height(), signs.cols()}, {columns, 0, screen.width(), 0},
                 kLevel);
    stop.record(device.stream());
    stop.wait();
    least = std::min(least, stop.seconds_since(start));
  }
  return least / to_double(screen.height() * screen.width());
}

}  // namespace tailcov::detail::cuda
