#pragma once

// The host's side of step V's scan on one GPU. It cuts the pairs into parts, and queues the kernels
// of screen.hpp for many parts before it waits.

#include <optional>
#include <vector>

#include "core/backend/threshold_ops.hpp"
#include "cuda/threshold/pairs.hpp"
#include "cuda/threshold/screen.hpp"

namespace tailcov::detail::cuda {

/// A panel's columns from `row` on, and the first of the local columns that they have yet to be
/// paired with.
struct Strip {
  Index row;
  Index height;
  Index col;
};

/// The strips of a panel that no GPU has taken. In a triangle the last are the longest, so they go
/// first.
class Strips {
 public:
  Strips(const ColumnPanel& panel, bool is_shared)
      : panel_(panel),
        end_(panel.begin < panel.end ? panel.columns->cols : 0),
        is_shared_(is_shared) {}

  [[nodiscard]] const ColumnPanel& panel() const { return panel_; }
  /// Whether several GPUs take them.
  [[nodiscard]] bool is_shared() const { return is_shared_; }
  /// The share of a triangle's pairs that has been taken.
  [[nodiscard]] double share_taken() const;
  /// `height` is a multiple of `kFusedTile`.
  std::optional<Strip> take(Index height);

 private:
  ColumnPanel panel_;
  Index end_;
  bool is_shared_;
};

/// One GPU's part of a scan, which appends to `pairs`. Other GPUs may move the cursor between its
/// calls.
class Scan {
 public:
  Scan(Device& device, ScreenKind kind, const Array& unit_columns, ThresholdCursor& cursor,
       Pairs& pairs);

  [[nodiscard]] const QuantisedColumns& local() const { return local_; }
  [[nodiscard]] Index strip_height() const { return screen_.height(); }

  /// Takes in the results of the parts that were queued, if they are ready, and queues more.
  /// `columns` are the panel's. It never waits for a part, and returns false once none is left.
  bool advance(Strips& strips, const QuantisedColumns& columns);

 private:
  // Where a part starts: its strip in `strips_`, and its first local column.
  struct Place {
    Index strip;
    Index col;
  };

  [[nodiscard]] Index affordable_pairs() const;
  void queue_parts(Strips& strips, const QuantisedColumns& columns);
  void collect();
  void make_room(const ScanStatus& status);

  Device& device_;
  ThresholdCursor& cursor_;
  Pairs& pairs_;
  QuantisedColumns local_;
  Screen screen_;
  // The width of the next parts.
  Index width_;
  // The strips that were taken, and are not finished.
  std::vector<Strip> strips_;
  // The parts that are queued, and last the place that follows them; or nothing.
  std::vector<Place> queued_;
  // The cursor's position when the pairs were last pruned.
  Index grid_index_;
};

}  // namespace tailcov::detail::cuda
