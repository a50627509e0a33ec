#pragma once

// Everything about a fit that its options and the data's shape decide. The steps read only this.

#include <optional>
#include <variant>
#include <vector>

#include "core/threshold/grid.hpp"
#include "tailcov/options.hpp"

namespace tailcov::detail {

struct FitPlan {
  Method method;
  Index rows;
  Index cols;
  /// Each row's half-life weight w_t. They sum to n.
  std::vector<double> weights;
  /// m = (sum w)^2 / sum w^2.
  double effective_rows;

  /// Step I: where the means clip.
  HuberLevel mean_level;
  std::variant<Automatic, bool> scales_columns;

  /// Step II: the number of strong factors, or its rule and the most that a rule may choose.
  std::variant<FactorRule, Index> strong_factors;
  Index max_factors;
  std::optional<Index> kendall_block;
  Index tyler_steps;

  /// Step III: whether K is counted from the spectrum. Otherwise it is step II's.
  bool counts_above_edge;
  double few_columns_correction;

  /// Step IV: where the mean of the squared row norms clips.
  HuberLevel scale_level;
  double scale_z;

  /// Step V.
  ThresholdPlan threshold;
};

/// The plan for data with this many usable rows and columns. Throws `ArgumentError` if a given K is
/// too large for it.
FitPlan plan_fit(const Options& options, Index rows, Index cols);

}  // namespace tailcov::detail
