#include "tailcov/portfolio.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "portfolio/calendar.hpp"
#include "portfolio/forecast.hpp"
#include "portfolio/problem.hpp"
#include "portfolio/universe.hpp"
#include "portfolio/weights.hpp"
#include "util/floating_point.hpp"
#include "util/locations.hpp"
#include "util/method_traits.hpp"

namespace tailcov {

using namespace detail;

// The minimum-variance weights are S^-1 1 / 1'S^-1 1, and their variance is 1 / 1'S^-1 1. A column
// with too few values is correlated with no other, so a 0 in place of its 1 leaves it out.
BestWeights::BestWeights(const Model& model, const PortfolioProblem& problem,
                         const Context& context) {
  if (!is_minimum_variance(problem)) {
    weights = optimize(model, problem, context).weights;
    const Matrix product = model.multiply(weights, context);
    variance = std::inner_product(weights.begin(), weights.end(), product.data(), 0.0);
    return;
  }
  std::vector ones(model.dimension(), 1.0);
  for (const Index j : model.summary().sparse_columns) ones[j] = 0;
  const Matrix solution = model.solve(ones, context);
  weights.assign(solution.data(), solution.data() + solution.rows());
  variance = 1 / std::reduce(weights.begin(), weights.end());
  for (double& weight : weights) weight *= variance;
}

std::vector<double> minimum_variance_weights(const Model& model, const Context& context) {
  const DefaultFloatingPoint floating_point;
  return BestWeights(model, {}, context).weights;
}

Portfolio detail::portfolio_of(const Model& model, const PortfolioProblem& problem,
                               const Context& context) {
  const BestWeights best(model, in_full(problem, model.dimension()), context);
  return {.weights = best.weights,
          .predicted_sd = std::sqrt(best.variance),
          .gross_exposure = absolute_sum(best.weights),
          .incomplete_columns = {},
          .stale_columns = {},
          .column_names = model.parts().labels.columns,
          .model = model,
          .warnings = model.summary().warnings};
}

// docs/accuracy.md has the evidence for these numbers.
Options portfolio_options(Method method) {
  if (!traits_of(method).self_normalises) return {.method = method, .threshold = CrossValidated{}};
  return {.half_life = 252, .short_half_life = 63};
}

Portfolio portfolio(const MatrixView& returns, const Options& options, const Context& context,
                    const Labels& labels, const PortfolioProblem& problem) {
  const DefaultFloatingPoint floating_point;
  validate_returns(returns, labels);
  dates_of(labels.rows);
  Universe universe(returns, traits_of(options.method).self_normalises ? Universe::Needs::latest
                                                                       : Universe::Needs::all);
  const PortfolioProblem own = restricted(problem, returns.cols(), universe.columns);
  Labels held{.rows = labels.rows};
  if (!labels.columns.empty()) {
    for (const Index j : universe.columns) held.columns.push_back(labels.columns[j]);
  }
  const ValidatedFit fitted = fit_for_portfolio(universe.returns, options, context, held);
  const Model& model = fitted.model;
  const BestWeights best(model, own, context);
  std::vector<std::string> warnings = model.summary().warnings;
  warn_of_percent(returns, warnings);
  if (!universe.constant.empty()) {
    warnings.push_back("left out as riskless, since every return is the same: " +
                       listed("column", labels.columns, universe.constant));
  }
  return {.weights = universe.spread(best.weights),
          .predicted_sd = std::sqrt(best.variance),
          .gross_exposure = absolute_sum(best.weights),
          .incomplete_columns = std::move(universe.incomplete),
          .stale_columns = std::move(universe.stale),
          .column_names = labels.columns,
          .model = model,
          .warnings = std::move(warnings),
          .forecast_sd = std::sqrt(forecast_variance(fitted, universe.returns, own, context))};
}

}  // namespace tailcov
