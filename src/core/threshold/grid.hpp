#pragma once

// The threshold of step V, the values of its constant C that the repair tries, and the limit on
// pairs.

#include <optional>

#include "core/backend/threshold_cursor.hpp"
#include "tailcov/options.hpp"

namespace tailcov::detail {

/// omega = 1 / sqrt(p) + sqrt(ln p / n). The threshold is C omega sqrt(theta).
double threshold_rate(Index rows, Index cols);

/// The most pairs that the residual may keep: `options.max_pairs`, or by default max(2,000,000, 200
/// p).
Index max_pairs(const Options& options, Index cols);

/// Step V's part of a `FitPlan`.
struct ThresholdPlan {
  /// C, or nothing if it is to be cross-validated.
  std::optional<double> constant;
  ThresholdRule rule;
  bool repairs;
  Index max_pairs;
  /// `Options::blend`, or 0 if p (p - 1) / 2 is over `max_pairs`, since a blended residual keeps
  /// every pair.
  double blend;
};

ThresholdPlan plan_threshold(const Options& options, Index cols);

/// The values that the repair tries when C is `asked`: max(C, 0.01) x 1.1^k for k = 0, 1, and so
/// on. With the repair off, the grid is C alone, with no limit on the pairs.
ThresholdGrid repair_grid(double asked, const ThresholdPlan& plan);

}  // namespace tailcov::detail
