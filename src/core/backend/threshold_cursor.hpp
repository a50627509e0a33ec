#pragma once

#include <algorithm>
#include <atomic>
#include <limits>
#include <optional>
#include <vector>

#include "core/backend/pair_set.hpp"
#include "runtime/communicator.hpp"

namespace tailcov::detail {

/// The values of the threshold constant C that one scan of the pairs must serve.
struct ThresholdGrid {
  /// The values of C, ascending.
  std::vector<double> constants{};
  /// A value of C that keeps more pairs than this is ruled out.
  Index max_pairs = 0;
  /// A C, no larger than the first, at which the scan counts the surviving pairs without keeping
  /// them.
  std::optional<double> count_at{};
};

/// Pairs that can be counted, and pruned to those that survive at a level, as in a `PairSet`.
template <class Pairs>
concept Prunable = requires(Pairs pairs, double level) {
  pairs.size();
  pairs.prune(level);
};

/// The lowest C of a grid that a scan in progress can still serve.
///
/// It moves to the next C whenever the scan holds more than `max_pairs` pairs, which bounds the
/// scan's memory. The number of pairs at any C only grows during the scan. So the cursor ends on
/// the first C whose final number is within the limit, in whatever order the pairs were found.
class ThresholdCursor : NonMovable {
 public:
  /// `rate` is omega, which turns a C into a level.
  ThresholdCursor(const ThresholdGrid& grid, double rate) : grid_(&grid), rate_(rate) {}

  /// The scan must find every pair that survives at this level, and report their number to `count`.
  [[nodiscard]] double level_to_find() const {
    return grid_->count_at.value_or(
               grid_->constants[std::min<Index>(grid_index_, grid_size() - 1)]) *
           rate_;
  }
  /// The scan must keep every pair that survives at this level. It is infinite once the cursor has
  /// passed the last C.
  [[nodiscard]] double level_to_keep() const {
    const Index grid_index = grid_index_;
    return grid_index < grid_size() ? grid_->constants[grid_index] * rate_
                                    : std::numeric_limits<double>::infinity();
  }
  [[nodiscard]] Index max_pairs() const { return grid_->max_pairs; }

  void count(Index found) { counted_ += found; }
  /// Adds to the number of pairs whose moments were computed in double precision.
  void count_rechecks(Index pairs) { rechecks_ += pairs; }
  /// Moves to the next C, and prunes the pairs. Call it only when the current C is known to keep
  /// more than `max_pairs`, and from one thread at a time.
  void advance(Prunable auto& pairs) {
    ++grid_index_;
    pairs.prune(level_to_keep());
  }
  /// Advances until at most `max_pairs` remain.
  void enforce_limit(PairSet& pairs) {
    while (pairs.size() > max_pairs()) advance(pairs);
  }
  /// The same for the pairs of all ranks together. It is collective, and leaves every rank at the
  /// same C.
  void enforce_global_limit(const Communicator& comm, Prunable auto& pairs) {
    if (const Index highest = comm.max(grid_index()); highest > grid_index_) {
      grid_index_ = highest;
      pairs.prune(level_to_keep());
    }
    while (comm.sum(pairs.size()) > max_pairs()) advance(pairs);
  }

  [[nodiscard]] Index grid_index() const { return grid_index_; }
  [[nodiscard]] Index counted() const { return counted_; }
  [[nodiscard]] Index rechecks() const { return rechecks_; }

 private:
  [[nodiscard]] Index grid_size() const { return std::ssize(grid_->constants); }

  const ThresholdGrid* grid_;
  double rate_;
  std::atomic<Index> grid_index_ = 0;
  std::atomic<Index> counted_ = 0;
  std::atomic<Index> rechecks_ = 0;
};

}  // namespace tailcov::detail
