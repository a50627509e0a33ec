#pragma once

// Everything about a fit that its options and the data's shape decide. The steps read only this.

#include <optional>
#include <variant>
#include <vector>

#include "core/data/sample.hpp"
#include "core/threshold/grid.hpp"
#include "tailcov/options.hpp"

namespace tailcov::detail {

/// Step VI examines at most this many ranks.
constexpr Index kMaxHeldOutRanks = 128;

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
  /// Whether the steps work in units of each column's scale.
  bool scales_columns;

  /// Step II: the number of strong factors, or its rule and the most that a rule may choose.
  std::variant<FactorRule, Index> strong_factors;
  Index max_strong_factors;
  std::optional<Index> kendall_block;
  Index tyler_steps;
  /// No row is divided by less than this share of the median r_t.
  double least_size;
  /// Whether the rows are self-normalised only as far as their directions are independent of their
  /// sizes, and then centred again. Otherwise they are self-normalised fully.
  bool tests_directions;

  /// Step III: whether K is the number of eigenvalues above the noise, and at most `max_factors`.
  /// Otherwise it is step II's count.
  bool counts_above_edge;
  Index max_factors;

  /// Step IV: where the mean of the squared row norms clips.
  HuberLevel scale_level;
  double scale_z;

  /// Step V.
  ThresholdPlan threshold;

  /// Whether there is a step VI, and the number of ranks that it examines.
  bool holds_out_rows;
  Index held_out_ranks;
  /// The most factors that shape its noise levels and residual, in place of `max_factors`.
  Index max_shaping_factors;
};

/// The most rows in a block of Kendall's tau for tall data, or nothing for all pairs of rows.
std::optional<Index> kendall_block(const Options& options);

/// What a fit with these options sets aside before it is planned.
SampleRules sample_rules(const Options& options);

/// The plan for data with this many usable rows and columns. Throws `ArgumentError` if a given K is
/// too large for it.
FitPlan plan_fit(const Options& options, Index rows, Index cols);

}  // namespace tailcov::detail
