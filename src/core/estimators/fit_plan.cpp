#include "core/estimators/fit_plan.hpp"

#include <algorithm>
#include <cmath>

#include "core/statistics/factor_count.hpp"
#include "core/statistics/huber.hpp"
#include "util/method_traits.hpp"
#include "util/moments.hpp"

namespace tailcov::detail {
namespace {

std::vector<double> exponential_weights(Index rows, double half_life) {
  std::vector<double> weights(rows);
  // The cap keeps weights from underflowing to 0, so that a column observed only long ago has some.
  constexpr double kMaxHalvings = 300;
  for (Index t = 0; t < rows; ++t)
    weights[t] = std::exp2(-std::min(to_double(rows - 1 - t) / half_life, kMaxHalvings));
  const double mean = mean_of(weights);
  for (double& weight : weights) weight /= mean;
  return weights;
}

// With two half-lives, a row's weight is the mean of those that they give it.
std::vector<double> row_weights(Index rows, const Options& options) {
  std::vector<double> weights(rows, 1.0);
  if (!options.half_life) return weights;
  weights = exponential_weights(rows, *options.half_life);
  if (options.short_half_life) {
    const std::vector<double> recent = exponential_weights(rows, *options.short_half_life);
    for (Index t = 0; t < rows; ++t) weights[t] = (weights[t] + recent[t]) / 2;
  }
  return weights;
}

// The bias of xi starts at about 2 / (p + 2), and each of Tyler's steps multiplies it by that
// again. The automatic steps are the fewest that bring it to a third of the sampling error, 1 /
// sqrt(n).
Index tyler_steps(const Options& options, Index rows, Index cols) {
  if (!traits_of(options.method).self_normalises) return 0;
  if (const auto* given = std::get_if<Index>(&options.reweight)) return *given;
  Index steps = 0;
  while (std::pow(2 / to_double(cols + 2), steps + 1) > 1 / (3 * std::sqrt(to_double(rows))))
    ++steps;
  return steps;
}

// Whether the fit is the default estimate or a variant of it, and not the published one or a rival.
bool is_adaptive(const Options& options) {
  return traits_of(options.method).self_normalises &&
         options.scale_columns != Options::published().scale_columns;
}

bool counts_above_edge(const Options& options) { return options.factors == Options{}.factors; }

}  // namespace

std::optional<Index> kendall_block(const Options& options) {
  // Kendall's tau only finds the strong factors for r_t, and such blocks change a fit's error by
  // under 0.1%.
  constexpr Index kDefaultBlock = 256;
  return is_adaptive(options) ? options.kendall_block.value_or(kDefaultBlock)
                              : options.kendall_block;
}

SampleRules sample_rules(const Options& options) {
  // Step VI's noise levels allow for a short history, so that a column needs only a few values.
  constexpr Index kMinValuesWithStepSix = 5;
  const MethodTraits traits = traits_of(options.method);
  return {.zero_rows = traits.keeps_zero_rows ? ZeroRows::keep : ZeroRows::keep_if_ordinary,
          .keeps_constant_columns = traits.keeps_constant_columns,
          .min_column_values = is_adaptive(options) && counts_above_edge(options)
                                   ? kMinValuesWithStepSix
                                   : kMinValues};
}

FitPlan plan_fit(const Options& options, Index rows, Index cols) {
  constexpr Index kMaxShapingFactors = 64;
  check_given_factors(options, rows, cols);
  const double n = to_double(rows);
  const std::vector<double> weights = row_weights(rows, options);
  const double effective_rows = effective_count(weights);
  const bool adapts = is_adaptive(options);
  const Index cap = factor_cap(effective_rows, cols);
  const auto quarter = static_cast<Index>(std::min(effective_rows, to_double(cols)) / 4);
  // A fold's centred training rows have this rank.
  const Index training_rank = static_cast<Index>(effective_rows * (kFolds - 1) / kFolds) - 1;
  return {
      .method = options.method,
      .rows = rows,
      .cols = cols,
      .weights = weights,
      .effective_rows = effective_rows,
      .mean_level = options.huber,
      .scales_columns = adapts,
      .strong_factors = options.factors,
      .max_strong_factors = cap,
      .kendall_block = kendall_block(options),
      .tyler_steps = tyler_steps(options, rows, cols),
      .least_size = adapts ? 0.5 : 0,
      .tests_directions = adapts,
      .counts_above_edge = counts_above_edge(options),
      .max_factors = std::min(kMaxByEdge, cap),
      .scale_level = for_squares(options.huber),
      // A row is clipped only if its weight is below z.
      .scale_z = std::min(std::log(n) * std::ranges::max(weights), n / 2),
      .threshold = plan_threshold(options, cols),
      .holds_out_rows = adapts && counts_above_edge(options),
      .held_out_ranks = std::clamp<Index>(training_rank, 0, std::min(kMaxHeldOutRanks, cols - 1)),
      .max_shaping_factors = std::min(kMaxShapingFactors, quarter)};
}

}  // namespace tailcov::detail
