#include "cuda/threshold/shared_scan.hpp"

#include <algorithm>
#include <list>
#include <memory>
#include <optional>
#include <thread>

#include "cuda/device/transfer.hpp"
#include "cuda/threshold/scan.hpp"
#include "util/error_context.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {
namespace {

// A GPU other than the first, for the length of one scan. It works on a stream of its own.
class OtherGpu : NonMovable {
 public:
  OtherGpu(Runtime& runtime, const GpuChoice& choice, ResourceCache* cache)
      : choice_(choice), runtime_(runtime), cache_(cache) {}

  ~OtherGpu() {
    State* const state = state_.release();
    release_on(choice_.device, [&] { delete state; });
  }

  // Copies the columns from the first GPU, and quantises them.
  void start(const Device& first, const Array& unit_columns, ThresholdCursor& cursor) {
    on_device([&] {
      state_ = std::make_unique<State>(runtime_, choice_, cache_, unit_columns.cols);
      auto& [stream, device, pairs, columns, scan] = *state_;
      if (choice_.max_blocks) device.limit_grids(*choice_.max_blocks);
      columns = device.array(unit_columns.rows, unit_columns.cols);
      copy_from_peer<double>(
          device, first, {unit_columns.data, unit_columns.column(unit_columns.cols)}, columns.data);
      scan.emplace(device, choice_.screen, columns, cursor, pairs);
    });
  }

  // `Scan::advance`.
  bool advance(Strips& strips) {
    return on_device([&] {
      std::optional<Scan>& scan = state_->scan;
      if (scan && !scan->advance(strips, scan->local())) scan.reset();
      return scan.has_value();
    });
  }

  // Returns the number of pairs that are left.
  Index prune(double level) {
    return on_device([&] {
      state_->pairs.prune(level);
      state_->stream.wait();
      return state_->pairs.size();
    });
  }

  // `pairs` are on the current device, and have room for these.
  void append_pairs_to(Device& first, Pairs& pairs) const {
    const std::span<const Pair> own = state_->pairs.storage().first(state_->pairs.size());
    copy_from_peer(first, state_->device, own, pairs.storage().data() + pairs.size());
    pairs.set_size(pairs.size() + std::ssize(own));
  }

  [[nodiscard]] std::int64_t peak_bytes() const { return state_->device.budget().peak(); }

 private:
  struct State {
    State(Runtime& runtime, const GpuChoice& choice, ResourceCache* cache, Index cols)
        : device(choice.device, stream.get(), runtime.settings().device_memory_budget, cache),
          pairs(runtime, device, cols) {}

    Stream stream;
    Device device;
    Pairs pairs;
    Array columns;
    std::optional<Scan> scan;
  };

  template <class Work>
  std::invoke_result_t<Work> on_device(Work work) {
    return with_gpu_named(choice_.device, [&] {
      const CurrentDevice current(choice_.device);
      return work();
    });
  }

  GpuChoice choice_;
  Runtime& runtime_;
  ResourceCache* cache_;
  std::unique_ptr<State> state_;
};

void scan_panel(Runtime& runtime, Scan& own, const ColumnPanel& panel,
                const QuantisedColumns& columns, std::list<OtherGpu>& others) {
  Strips strips(panel, !others.empty());
  for (bool is_busy = true; is_busy; std::this_thread::yield()) {
    is_busy = own.advance(strips, columns);
    for (OtherGpu& other : others) is_busy = other.advance(strips) || is_busy;
    if (panel.first < panel.end) runtime.report(strips.share_taken());
    runtime.poll();
  }
}

// Each GPU has kept within the limit on pairs by itself, and now all must together.
void gather_pairs(Device& device, ThresholdCursor& cursor, std::list<OtherGpu>& others,
                  Pairs& pairs) {
  const auto total = [&] {
    Index count = pairs.size();
    for (OtherGpu& other : others) count += other.prune(cursor.level_to_keep());
    return count;
  };
  pairs.prune(cursor.level_to_keep());
  Index count = total();
  for (; count > cursor.max_pairs(); count = total()) cursor.advance(pairs);
  if (count > std::ssize(pairs.storage())) pairs.reserve(count);
  for (const OtherGpu& other : others) other.append_pairs_to(device, pairs);
}

}  // namespace

std::int64_t scan(Runtime& runtime, Device& device, const Gpus& gpus, Array unit_columns,
                  ThresholdCursor& cursor, const NextPanel& next_panel, Pairs& pairs) {
  std::list<OtherGpu> others;
  {
    Scan own(device, gpus.choices[0].screen, unit_columns, cursor, pairs);
    const Index useful =
        std::min(std::ssize(gpus.choices), ceil_div(unit_columns.cols, own.strip_height()));
    if (useful > 1) device.stream().wait();
    for (Index k = 1; k < useful; ++k)
      others.emplace_back(runtime, gpus.choices[k], gpus.cache).start(device, unit_columns, cursor);
    scan_panel(runtime, own,
               {.columns = &unit_columns, .first = 0, .begin = 0, .end = unit_columns.cols},
               own.local(), others);
    for (std::list<OtherGpu> none; const std::optional<ColumnPanel> panel = next_panel(pairs);)
      scan_panel(runtime, own, *panel, QuantisedColumns(device, *panel->columns), none);
  }
  unit_columns = {};
  if (!others.empty()) gather_pairs(device, cursor, others, pairs);
  std::int64_t peak = 0;
  for (const OtherGpu& other : others) peak = std::max(peak, other.peak_bytes());
  return peak;
}

}  // namespace tailcov::detail::cuda
