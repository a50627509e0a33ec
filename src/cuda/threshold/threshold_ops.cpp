// `ThresholdOps` on a GPU. The pairs that survive stay on the device.

#include <algorithm>
#include <utility>

#include "cuda/operations.hpp"
#include "cuda/threshold/candidate_solver.hpp"
#include "cuda/threshold/screen.hpp"
#include "cuda/threshold/shared_scan.hpp"

namespace tailcov::detail::cuda {
namespace {

class CudaThresholdOps final : public ThresholdOps {
 public:
  CudaThresholdOps(Runtime& runtime, Device& device, const Gpus& gpus, std::int64_t& peak_of_others)
      : runtime_(runtime), device_(device), gpus_(gpus), peak_of_others_(peak_of_others) {}

  std::unique_ptr<PairSet> scan_pairs(Array unit_columns, ThresholdCursor& cursor,
                                      const NextPanel& next_panel) override {
    device_.release_scratch();
    auto pairs = std::make_unique<Pairs>(runtime_, device_, unit_columns.cols);
    peak_of_others_ = std::max(
        peak_of_others_,
        scan(runtime_, device_, gpus_, std::move(unit_columns), cursor, next_panel, *pairs));
    if (std::ssize(pairs->storage()) > 2 * pairs->size()) pairs->reserve(pairs->size());
    return pairs;
  }

  std::unique_ptr<PairSet> load_pairs(std::span<Pair> found, Index cols,
                                      ThresholdCursor& cursor) override {
    auto pairs = std::make_unique<Pairs>(runtime_, device_, cols);
    cursor.count(std::ssize(found));
    pairs->assign(found, cursor.level_to_keep());
    cursor.enforce_limit(*pairs);
    return pairs;
  }

  std::unique_ptr<CandidateSolver> candidate_solver(const CandidateParts& parts) override {
    return make_candidate_solver(runtime_, device_, parts);
  }

 private:
  Runtime& runtime_;
  Device& device_;
  const Gpus& gpus_;
  std::int64_t& peak_of_others_;
};

}  // namespace

std::unique_ptr<ThresholdOps> make_threshold_ops(Runtime& runtime, Device& device, const Gpus& gpus,
                                                 std::int64_t& peak_of_others) {
  return std::make_unique<CudaThresholdOps>(runtime, device, gpus, peak_of_others);
}

// The screen takes an eighth of what the quantised columns leave, and the list of pairs a third of
// the rest.
std::int64_t scan_bytes(Index rows, Index cols, Index pairs, ScreenKind screen) {
  return QuantisedColumns::bytes(rows, cols) + Screen::least_bytes(screen) +
         bytes_of<Pair>(4 * pairs);
}

}  // namespace tailcov::detail::cuda
