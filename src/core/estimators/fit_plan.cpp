#include "core/estimators/fit_plan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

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

}  // namespace

FitPlan plan_fit(const Options& options, Index rows, Index cols) {
  check_given_factors(options, rows, cols);
  const double n = to_double(rows);
  const std::vector<double> weights = row_weights(rows, options);
  const double effective_rows =
      n * n / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
  const Index steps = tyler_steps(options, rows, cols);
  return {.method = options.method,
          .rows = rows,
          .cols = cols,
          .weights = weights,
          .effective_rows = effective_rows,
          .mean_level = options.huber,
          .scales_columns = options.scale_columns,
          .strong_factors = options.factors,
          .max_factors = factor_cap(effective_rows, cols),
          .kendall_block = options.kendall_block,
          .tyler_steps = steps,
          .counts_above_edge = options.factors == decltype(options.factors)(FactorRule::edge),
          .few_columns_correction =
              steps > 0 ? std::max(1 - std::pow(to_double(cols + 2), 2) / (36 * n), 0.0) : 0,
          .scale_level = for_squares(options.huber),
          .scale_z = default_huber_z(rows, 1),
          .threshold = plan_threshold(options, cols)};
}

}  // namespace tailcov::detail
