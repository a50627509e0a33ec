#include "cuda/threshold/scan.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/threshold/grid.hpp"

namespace tailcov::detail::cuda {
namespace {

static_assert(kPanelMultiple % kBytePadding == 0);

constexpr Index kPartsPerWait = 64;

}  // namespace

double Strips::share_taken() const {
  return 1 - std::pow(to_double(end_) / to_double(std::max<Index>(panel_.columns->cols, 1)), 2);
}

std::optional<Strip> Strips::take(Index height) {
  if (end_ == 0) return {};
  const Index first = std::max<Index>(round_up(end_, kFusedTile) - height, 0);
  return Strip{.row = first, .height = std::exchange(end_, first) - first, .col = panel_.begin};
}

Scan::Scan(Device& device, ScreenKind kind, const Array& unit_columns, ThresholdCursor& cursor,
           Pairs& pairs)
    : device_(device),
      cursor_(cursor),
      pairs_(pairs),
      local_(device, unit_columns),
      screen_(device, kind, local_),
      width_(screen_.width()),
      grid_index_(cursor.grid_index()) {
  // Start with as long a list of pairs as the default limit allows, so that it seldom overflows.
  const Index cols = unit_columns.cols;
  pairs.reserve(std::min(
      {cols * (cols - 1) / 2, cursor.max_pairs(), max_pairs({}, cols), affordable_pairs() / 3}));
}

Index Scan::affordable_pairs() const { return device_.budget().available() / Index{sizeof(Pair)}; }

bool Scan::advance(Strips& strips, const QuantisedColumns& columns) {
  if (!queued_.empty()) {
    if (!device_.stream().is_idle()) return true;
    collect();
  }
  if (std::exchange(grid_index_, cursor_.grid_index()) < cursor_.grid_index())
    pairs_.prune(cursor_.level_to_keep());
  queue_parts(strips, columns);
  return !queued_.empty();
}

// A GPU that shares the strips takes one at a time, so that all finish together.
void Scan::queue_parts(Strips& strips, const QuantisedColumns& columns) {
  const ColumnPanel& panel = strips.panel();
  const Levels levels{.to_find = cursor_.level_to_find(), .to_keep = cursor_.level_to_keep()};
  const auto has_strip = [&](Index k) {
    if (k == std::ssize(strips_) && (k == 0 || !strips.is_shared())) {
      if (const auto strip = strips.take(screen_.height())) strips_.push_back(*strip);
    }
    return k < std::ssize(strips_);
  };
  if (!has_strip(0)) return;
  reset_status(device_.stream(), screen_.status(), pairs_.size());
  queued_ = {{.strip = 0, .col = strips_[0].col}};
  while (std::ssize(queued_) <= kPartsPerWait && has_strip(queued_.back().strip)) {
    const auto [k, col] = queued_.back();
    const Strip strip = strips_[k];
    // A strip of the local columns ends at the diagonal.
    const Index end = std::min(panel.end, panel.first + strip.row + strip.height);
    const Index width = std::min(width_, end - col);
    const Part part = screen_.queue({columns, strip.row, strip.height, panel.first},
                                    {local_, col, width, 0}, levels.to_find);
    recheck(device_.stream(), part, levels, pairs_.storage());
    queued_.push_back(col + width < end ? Place{k, col + width} : Place{k + 1, panel.begin});
  }
}

void Scan::collect() {
  const ScanStatus status = device_.stream().read(screen_.status());
  pairs_.set_size(status.committed.kept);
  cursor_.count(status.committed.found);
  cursor_.count_rechecks(status.committed.rechecked);
  const Place next = std::exchange(queued_, {})[status.parts_committed];
  strips_.erase(strips_.begin(), strips_.begin() + next.strip);
  if (!strips_.empty()) strips_[0].col = next.col;
  if (status.is_stalled != 0) {
    make_room(status);
  } else {
    width_ = std::min(2 * width_, screen_.width());
  }
}

// Prepares to redo the part that overflowed. Narrower parts bound the work that is repeated, and
// the narrowest cannot overflow the list of patches. If the cursor has moved on, the pruning may
// make room enough.
void Scan::make_room(const ScanStatus& status) {
  width_ = whole_tiles(width_ / 2);
  if (status.patches > screen_.patch_capacity() || grid_index_ < cursor_.grid_index()) return;
  if (status.counts.kept > cursor_.max_pairs()) {
    cursor_.advance(pairs_);
    grid_index_ = cursor_.grid_index();
  } else {
    const Index doubled = std::min(2 * std::ssize(pairs_.storage()), affordable_pairs());
    pairs_.reserve(std::clamp(doubled, status.counts.kept, cursor_.max_pairs()));
  }
}

}  // namespace tailcov::detail::cuda
