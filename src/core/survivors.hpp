#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <vector>

#include "core/backend.hpp"
#include "core/pair_store.hpp"

namespace tailcov::detail {

/// omega = 1/sqrt(p) + sqrt(ln p / n). The threshold is C omega sqrt(theta).
double threshold_rate(Index rows, Index cols);

/// The values of C that one pass over the pairs must serve.
struct Ladder {
  /// Ascending.
  std::vector<double> rungs{};
  /// A rung that keeps more pairs is given up.
  Index max_pairs = 0;
  /// A C, at most the first rung, at which to count the survivors as well.
  std::optional<double> count_at{};
};

/// The result of step V's pass: enough to threshold at any rung from `lowest_rung()` up.
///
/// The pass climbs a rung whenever it holds too many pairs. Counts only grow, so it ends on the
/// first rung whose total is within the limit, in whatever order the pairs came.
class Survivors final : private PairSink {
 public:
  Survivors(Runtime& runtime, Ladder ladder);

  /// Scans the residuals, n x p, and frees them.
  void collect(Backend& backend, Array residuals);

  [[nodiscard]] const std::vector<double>& rungs() const { return ladder_.rungs; }
  /// `rungs().size()` if every rung keeps too many pairs.
  [[nodiscard]] Index lowest_rung() const { return rung_; }
  /// The survivors at `Ladder::count_at`.
  [[nodiscard]] Index counted() const { return counted_; }

  /// The thresholded residual at a rung, scaled to a unit diagonal. Its memory is put on `held`.
  [[nodiscard]] SparseMatrix correlations(Index rung, ThresholdRule rule, Reservation& held) const;
  /// Undoes that scaling.
  [[nodiscard]] SparseMatrix rescaled(SparseMatrix correlations) const;

  /// The most that each held pair costs, from the pass to the finished matrix.
  static constexpr std::int64_t kBytesPerPair = sizeof(Pair) + 2 * (sizeof(Index) + sizeof(double));

 private:
  [[nodiscard]] double level() const override;
  void take(std::span<Pair> pairs) override;
  [[nodiscard]] double level_of(Index rung) const;
  void sort_pairs();

  Runtime* runtime_;
  Ladder ladder_;
  double rate_ = 0;
  std::vector<double> residual_sds_;
  std::atomic<Index> rung_ = 0;
  std::atomic<Index> counted_ = 0;
  std::mutex mutex_;
  PairStore arrivals_;
  Buffer<Pair> sorted_;
};

}  // namespace tailcov::detail
