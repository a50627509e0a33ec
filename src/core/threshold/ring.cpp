#include "core/threshold/ring.hpp"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "core/backend/distributed.hpp"
#include "core/threshold/tall_pairs.hpp"

namespace tailcov::detail {
namespace {

// The number of panels that each rank's columns are sent in. More panels need smaller buffers, but
// the ranks synchronise after each one.
constexpr Index kPanels = 16;

// The column that divides a rank's columns into halves, rounded to a multiple of kPanelMultiple.
Index middle_of(Index cols) {
  return std::min(cols, (cols + kPanelMultiple) / (2 * kPanelMultiple) * kPanelMultiple);
}

// The first column of a panel. Half of the panels lie on either side of `middle_of`.
Index panel_start(Index cols, Index panel) {
  constexpr Index kHalf = kPanels / 2;
  const Index middle = middle_of(cols);
  return panel < kHalf ? middle * panel / kHalf
                       : middle + (cols - middle) * (panel - kHalf) / kHalf;
}

Index widest_panel(Index cols) { return cols / kPanels + kPanelMultiple; }

// Supplies a scan with the other ranks' panels. Each panel is shifted half way round the ring,
// which brings the columns of any two ranks together once. The next shift is always in flight while
// the panel of the last one is scanned.
class Ring : NonMovable {
 public:
  Ring(BackendView<> backend, ConstBlock own, ThresholdCursor& cursor)
      : backend_(backend),
        comm_(backend.comm()),
        cursor_(&cursor),
        own_(own),
        starts_(comm_.offsets(own.cols)),
        max_distance_(comm_.size() / 2),
        outgoing_(backend.runtime().budget(), own.rows * widest_panel(comm_.max(own.cols))),
        incoming_(backend.runtime().budget(), outgoing_.size()) {
    start_shift();
  }

  // An error may have left a shift in flight, and its buffers must outlive it.
  ~Ring() {
    try {
      comm_.wait();
    } catch (...) {  // NOLINT(*-empty-catch): that first error is the one to report.
    }
  }

  // A `NextPanel`. It is collective.
  std::optional<ColumnPanel> next(PairSet& pairs) {
    comm_.wait();
    cursor_->enforce_global_limit(comm_, pairs);
    if (shift_ == kPanels * max_distance_) return {};
    backend_.runtime().report(to_double(shift_) / to_double(kPanels * max_distance_));
    std::swap(incoming_, outgoing_);
    const Shard source = panel_from(distance());
    panel_columns_ = {};
    panel_columns_ =
        uploaded(backend_, {outgoing_.data(), own_.rows, source.count, Order::column_major});
    ColumnPanel panel{.columns = &panel_columns_,
                      .first = (source.first - starts_[comm_.rank()] + source.total) % source.total,
                      .begin = 0,
                      .end = own_.cols};
    if (2 * distance() == comm_.size()) {
      // With an even number of ranks, two ranks half a ring apart each receive the other's columns.
      // To compute each pair once, split both into halves: the lower rank takes (1,1) and (2,2),
      // and the higher (1,2) and (2,1).
      const bool is_first_half = shift_ / max_distance_ < kPanels / 2;
      (is_first_half == (comm_.rank() < max_distance_) ? panel.end : panel.begin) =
          middle_of(own_.cols);
    }
    if (++shift_ < kPanels * max_distance_) start_shift();
    return panel;
  }

 private:
  // The distance, in ranks, from this rank to the owner of the panel that the current shift brings.
  [[nodiscard]] Index distance() const { return shift_ % max_distance_ + 1; }

  // The global columns of the current panel, as rank + `ahead` holds it.
  [[nodiscard]] Shard panel_from(Index ahead) const {
    const Index rank = (comm_.rank() + ahead) % comm_.size();
    const Index cols = starts_[rank + 1] - starts_[rank];
    const Index first = panel_start(cols, shift_ / max_distance_);
    return {.first = starts_[rank] + first,
            .count = panel_start(cols, shift_ / max_distance_ + 1) - first,
            .total = starts_.back()};
  }

  // A panel's first shift sends this rank's own columns. Later ones pass on what was last received.
  void start_shift() {
    const Shard leaving = panel_from(distance() - 1);
    if (distance() == 1) {
      backend_.memory().download(
          own_.column_range(leaving.first - starts_[comm_.rank()], leaving.count),
          {outgoing_.data(), own_.rows, leaving.count, own_.rows});
    }
    comm_.start_ring_shift(outgoing_.span().first(own_.rows * leaving.count),
                           incoming_.span().first(own_.rows * panel_from(distance()).count));
  }

  BackendView<> backend_;
  Communicator comm_;
  ThresholdCursor* cursor_;
  ConstBlock own_;
  std::vector<Index> starts_;
  Index max_distance_;
  Index shift_ = 0;
  Buffer<double> outgoing_;
  Buffer<double> incoming_;
  Array panel_columns_;
};

// Sends each pair that involves another rank's column to that rank, converted to its rotated
// indices. Returns the pairs that were sent here.
std::vector<Pair> exchange_remote_pairs(const Communicator& comm, std::span<const Pair> pairs,
                                        Index cols) {
  const std::vector<Index> starts = comm.offsets(cols);
  const Index first = starts[comm.rank()];
  const Index total = starts.back();
  std::vector<std::vector<Pair>> outgoing(comm.size());
  for (Pair pair : pairs) {
    if (pair.row < cols) continue;
    const Index remote_col = (first + pair.row) % total;
    const Index owner = std::ranges::upper_bound(starts, remote_col) - starts.begin() - 1;
    pair.row = static_cast<std::int32_t>((first + pair.col - starts[owner] + total) % total);
    pair.col = static_cast<std::int32_t>(remote_col - starts[owner]);
    outgoing[owner].push_back(pair);
  }
  return comm.alltoallv<Pair>({outgoing.begin(), outgoing.end()});
}

}  // namespace

std::unique_ptr<PairSet> scan_all_pairs(BackendView<DenseOps, ColumnOps, ThresholdOps> backend,
                                        Array unit_columns, ThresholdCursor& cursor) {
  const Index cols = unit_columns.cols;
  std::unique_ptr<PairSet> found;
  if (!is_wide(backend, unit_columns)) {
    found = tall_pairs(backend, std::move(unit_columns), cursor);
  } else if (backend.comm().is_single_rank()) {
    found = backend.threshold().scan_pairs(std::move(unit_columns), cursor, no_more_panels);
  } else {
    Ring ring(backend, unit_columns, cursor);
    found = backend.threshold().scan_pairs(std::move(unit_columns), cursor,
                                           [&](PairSet& so_far) { return ring.next(so_far); });
  }
  if (backend.comm().is_single_rank()) return found;
  const Reservation reserved(backend.runtime().budget(), bytes_of<Pair>(found->size(), 3));
  std::vector<Pair> pairs = std::exchange(found, nullptr)->on_host();
  const std::vector<Pair> received = exchange_remote_pairs(backend.comm(), pairs, cols);
  pairs.insert(pairs.end(), received.begin(), received.end());
  const ThresholdGrid every_pair{.constants = {0}, .max_pairs = std::numeric_limits<Index>::max()};
  ThresholdCursor no_limit(every_pair, 0);
  return backend.threshold().load_pairs(pairs, cols, no_limit);
}

// Two transfer buffers, the panel that is being scanned, and its quantised copy.
std::int64_t ring_bytes(Index rows, Index cols) {
  return 4 * array_bytes(rows, widest_panel(cols));
}

}  // namespace tailcov::detail
