#include "core/threshold/grid.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "util/sizes.hpp"

namespace tailcov::detail {
namespace {

// 300 steps from C = 0.01 reach 2e10. A pair that survives even that has a constant product, so
// theta = 0 and no threshold can remove it.
constexpr Index kRepairGridSize = 300;

}  // namespace

double threshold_rate(Index rows, Index cols) {
  return 1 / std::sqrt(to_double(cols)) + std::sqrt(std::log(to_double(cols)) / to_double(rows));
}

Index max_pairs(const Options& options, Index cols) {
  return options.max_pairs.value_or(std::max<Index>(2'000'000, 200 * cols));
}

ThresholdPlan plan_threshold(const Options& options, Index cols) {
  const auto* given = std::get_if<double>(&options.threshold);
  const Index most = max_pairs(options, cols);
  return {.constant = given != nullptr ? std::optional(*given) : std::nullopt,
          .rule = options.rule,
          .repairs = options.repair,
          .max_pairs = most,
          .blend = cols * (cols - 1) / 2 <= most ? options.blend : 0};
}

ThresholdGrid repair_grid(double asked, const ThresholdPlan& plan) {
  ThresholdGrid grid{
      .constants = {asked}, .max_pairs = std::numeric_limits<Index>::max(), .count_at = asked};
  if (!plan.repairs) return grid;
  grid.max_pairs = plan.max_pairs;
  grid.constants.resize(kRepairGridSize);
  for (Index k = 0; k < kRepairGridSize; ++k)
    grid.constants[k] = std::max(asked, 0.01) * std::pow(1.1, k);
  return grid;
}

}  // namespace tailcov::detail
