#include "cuda/threshold/scan.hpp"

#include <algorithm>
#include <cmath>

#include "core/threshold/grid.hpp"
#include "cuda/device/transfer.hpp"
#include "util/random.hpp"

namespace tailcov::detail::cuda {
namespace {

static_assert(kPanelMultiple % kBytePadding == 0);

// A part's sides are multiples of this, except at the end of the columns.
constexpr Index kUnit = kFusedTile;
constexpr Index kPairsPerPatch = Index{Patch::kSide} * Patch::kSide;
constexpr Index kPartsPerWait = 64;

Index whole_units(Index length) { return std::max(length - length % kUnit, kUnit); }

// The workspace for each pair of a part in which every patch has a candidate.
double bytes_per_pair(ScreenKind kind) {
  return to_double(sizeof(Patch)) / kPairsPerPatch +
         (kind == ScreenKind::cublas ? 2 * sizeof(std::int32_t) : 0);
}

// The parts of one strip all have the same rows. Those columns take a quarter of L2, as doubles and
// as bytes, so they stay there while the strip's other columns are read from device memory once.
// With fewer than 1,024 rows, that reading would be slower than the products.
Index strip_height(Index depth) {
  return std::clamp<Index>(attribute(cudaDevAttrL2CacheSize) / 4 / (10 * depth), 1024, 8192);
}

// One scan in progress. A panel's pairs are cut into strips of rows, and each strip into parts.
class Scan {
 public:
  Scan(Runtime& runtime, Device& device, ScreenKind kind, const Array& unit_columns,
       ThresholdCursor& cursor, Pairs& pairs)
      : runtime_(runtime),
        device_(device),
        cursor_(cursor),
        pairs_(pairs),
        local_(device, unit_columns),
        screen_(device, kind, local_),
        width_(screen_.width()) {
    // Start with as long a list of pairs as the default limit allows, so that it seldom overflows.
    const Index cols = unit_columns.cols;
    pairs.reserve(std::min(
        {cols * (cols - 1) / 2, cursor.max_pairs(), max_pairs({}, cols), affordable_pairs() / 3}));
  }

  [[nodiscard]] const QuantisedColumns& local() const { return local_; }

  void scan_panel(const ColumnPanel& panel, const QuantisedColumns& columns) {
    const Index rows = panel.columns->cols;
    if (panel.begin == panel.end) return;
    for (Corner next{.row = 0, .col = panel.begin}; next.row < rows;) {
      const std::vector<Corner> corners = queue_parts(panel, columns, next);
      device_.stream().wait([&] { runtime_.poll(); });
      const ScanStatus status = device_.stream().read(screen_.status());
      pairs_.set_size(status.committed.kept);
      cursor_.count(status.committed.found);
      next = corners[status.parts_committed];
      if (status.is_stalled != 0) {
        make_room(status);
      } else {
        width_ = std::min(2 * width_, screen_.width());
      }
      if (panel.first < panel.end) {
        runtime_.report(std::pow(to_double(std::min(next.row, rows)) / to_double(rows), 2));
      }
    }
  }

 private:
  // A part's first column within the panel (`row`), and within the local columns (`col`).
  struct Corner {
    Index row;
    Index col;
  };

  [[nodiscard]] Index affordable_pairs() const {
    return device_.budget().available() / Index{sizeof(Pair)};
  }

  // Queues the parts from `corner` on. Returns their corners, and last the corner that follows.
  std::vector<Corner> queue_parts(const ColumnPanel& panel, const QuantisedColumns& columns,
                                  Corner corner) {
    const Levels levels{.to_find = cursor_.level_to_find(), .to_keep = cursor_.level_to_keep()};
    reset_status(device_.stream(), screen_.status(), pairs_.size());
    std::vector<Corner> corners{corner};
    while (corner.row < panel.columns->cols && std::ssize(corners) <= kPartsPerWait) {
      const Index height = std::min(screen_.height(), panel.columns->cols - corner.row);
      // A strip of the local columns ends at the diagonal.
      const Index end = std::min(panel.end, panel.first + corner.row + height);
      const Index width = std::min(width_, end - corner.col);
      const Part part = screen_.queue({columns, corner.row, height, panel.first},
                                      {local_, corner.col, width, 0}, levels.to_find);
      recheck(device_.stream(), part, levels, pairs_.storage());
      corner.col += width;
      if (corner.col == end) corner = {.row = corner.row + height, .col = panel.begin};
      corners.push_back(corner);
    }
    return corners;
  }

  // Prepares to redo the part that overflowed. Narrower parts bound the work that is repeated, and
  // the narrowest cannot overflow the list of patches.
  void make_room(const ScanStatus& status) {
    width_ = whole_units(width_ / 2);
    if (status.patches > screen_.patch_capacity()) return;
    if (status.counts.kept > cursor_.max_pairs()) {
      cursor_.advance(pairs_);
    } else {
      const Index doubled = std::min(2 * std::ssize(pairs_.storage()), affordable_pairs());
      pairs_.reserve(std::clamp(doubled, status.counts.kept, cursor_.max_pairs()));
    }
  }

  Runtime& runtime_;
  Device& device_;
  ThresholdCursor& cursor_;
  Pairs& pairs_;
  QuantisedColumns local_;
  Screen screen_;
  // The width of the next parts.
  Index width_;
};

}  // namespace

Screen::Screen(Device& device, ScreenKind kind, const QuantisedColumns& columns)
    : device_(&device), kind_(kind), status_(device.buffer<ScanStatus>(1)) {
  // 2^28 pairs take 64 MiB of patches. For cuBLAS, 2^26 pairs take 512 MiB of products.
  const Index pairs = std::min(
      Index{1} << (kind == ScreenKind::fused ? 28 : 26),
      static_cast<Index>(to_double(device.budget().available()) / 8 / bytes_per_pair(kind)));
  // cuBLAS 13.0 may refuse a product with over 65,536 columns.
  const Index all = std::min(round_up(columns.padded_cols, kUnit),
                             kind == ScreenKind::cublas ? Index{65'536} : Index{1} << 30);
  height_ = whole_units(std::min({strip_height(columns.depth), all, pairs / kUnit}));
  width_ = whole_units(std::min(all, pairs / height_));
  patches_ = device.buffer<Patch>(height_ * width_ / kPairsPerPatch);
  if (kind == ScreenKind::cublas) {
    products_ = device.buffer<std::int32_t>(2 * height_ * width_);
  } else {
    // At a usual level, one patch in 20 has a candidate. So a part starts with 8 times the patches
    // that the list holds, but with no more than 2^39 multiplications, which take milliseconds.
    width_ = whole_units(std::min({all, 8 * width_, (Index{1} << 39) / height_ / columns.depth}));
  }
}

std::int64_t Screen::least_bytes(ScreenKind kind) {
  return static_cast<std::int64_t>(bytes_per_pair(kind) * kUnit * kUnit) + bytes_of<ScanStatus>(1);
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

void scan(Runtime& runtime, Device& device, ScreenKind kind, const Array& unit_columns,
          ThresholdCursor& cursor, const NextPanel& next_panel, Pairs& pairs) {
  Scan state(runtime, device, kind, unit_columns, cursor, pairs);
  state.scan_panel({.columns = &unit_columns, .first = 0, .begin = 0, .end = unit_columns.cols},
                   state.local());
  while (const std::optional<ColumnPanel> panel = next_panel(pairs)) {
    state.scan_panel(*panel, QuantisedColumns(device, *panel->columns));
  }
}

double time_screen(Device& device, ScreenKind kind) {
  constexpr Index kRows = 256;
  // Four standard errors of a correlation, which few pairs pass.
  constexpr double kLevel = 0.25;
  const double tiles = 4.0 * attribute(cudaDevAttrMultiProcessorCount);
  Matrix signs(kRows, kUnit * static_cast<Index>(std::sqrt(tiles)));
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
