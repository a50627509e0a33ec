#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "core/backend.hpp"

namespace tailcov::detail {

/// omega = 1/sqrt(p) + sqrt(ln p / n). The threshold is C omega sqrt(theta).
double threshold_rate(Index rows, Index cols);

/// The result of step V's pass: enough to threshold at any rung from `lowest_rung()` up.
class Survivors {
 public:
  explicit Survivors(Ladder ladder) : ladder_(std::move(ladder)) {}

  /// Scans the residuals, n x p, and frees them.
  void collect(Backend& backend, Array residuals);

  [[nodiscard]] const std::vector<double>& rungs() const { return ladder_.rungs; }
  /// `rungs().size()` if every rung keeps too many pairs.
  [[nodiscard]] Index lowest_rung() const { return lowest_rung_; }
  /// The survivors at `Ladder::count_at`.
  [[nodiscard]] Index counted() const { return counted_; }

  /// The thresholded residual at a rung, scaled to a unit diagonal.
  [[nodiscard]] std::unique_ptr<Correlations> correlations(Index rung, ThresholdRule rule) const {
    return pairs_->correlations(ladder_.rungs[rung] * rate_, rule);
  }
  /// What undoes that scaling.
  [[nodiscard]] const std::vector<double>& residual_sds() const { return residual_sds_; }

 private:
  Ladder ladder_;
  double rate_ = 0;
  std::vector<double> residual_sds_;
  std::unique_ptr<PairSet> pairs_;
  Index lowest_rung_ = 0;
  Index counted_ = 0;
};

}  // namespace tailcov::detail
