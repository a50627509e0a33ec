#include "portfolio/forecast.hpp"

#include <cmath>

#include "core/estimators/cross_validation.hpp"
#include "portfolio/problem.hpp"
#include "portfolio/weights.hpp"
#include "tailcov/error.hpp"
#include "util/moments.hpp"

namespace tailcov::detail {

ValidatedFit fit_for_portfolio(const MatrixView& returns, const Options& options,
                               const Context& context, const Labels& labels) {
  SampleRules rules = rules_for_returns(options);
  rules.min_column_values = kMinValues;
  return validated_fit(returns, options, rules, context, labels);
}

std::vector<double> returns_of(const std::vector<double>& weights, const MatrixView& rows) {
  std::vector<double> returns(rows.rows());
  for (Index t = 0; t < rows.rows(); ++t) {
    for (Index j = 0; j < rows.cols(); ++j) {
      if (const double value = rows(t, j); !std::isnan(value)) returns[t] += weights[j] * value;
    }
  }
  return returns;
}

double held_out_variance(const std::vector<double>& weights, const MatrixView& returns) {
  if (returns.rows() < kMinRowsToSplit) return NAN;
  const Index split = training_rows(returns.rows());
  const MatrixView held_out = returns.block(split, 0, returns.rows() - split, returns.cols());
  return std::pow(sd_of(returns_of(weights, held_out)), 2);
}

double forecast_variance(const ValidatedFit& whole, const MatrixView& returns,
                         PortfolioProblem problem, const Context& context) {
  problem.cost = 0;
  if (whole.held_out_variance && is_minimum_variance(problem)) return *whole.held_out_variance;
  if (returns.rows() < kMinRowsToSplit) return NAN;
  Options options = whole.model.summary().options;
  options.threshold = whole.model.summary().threshold.asked;
  const MatrixView training = returns.block(0, 0, training_rows(returns.rows()), returns.cols());
  // Fewer rows can leave too few for a given K, or make the estimate singular.
  try {
    return held_out_variance(
        BestWeights(fit_for_portfolio(training, options, context).model, problem, context).weights,
        returns);
  } catch (const ArgumentError&) {
    return NAN;
  } catch (const DataError&) {
    return NAN;
  } catch (const NumericalError&) {
    return NAN;
  }
}

}  // namespace tailcov::detail
