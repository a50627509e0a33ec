#include <cmath>
#include <set>
#include <utility>

#include "api/batch.hpp"
#include "api/placement.hpp"
#include "core/data/check_arguments.hpp"
#include "portfolio/calendar.hpp"
#include "portfolio/forecast.hpp"
#include "portfolio/problem.hpp"
#include "portfolio/universe.hpp"
#include "portfolio/weights.hpp"
#include "tailcov/portfolio.hpp"
#include "util/error_context.hpp"
#include "util/floating_point.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

PortfolioProblem problem_of(const BacktestOptions& options) {
  return {.risk_aversion = options.rows_per_year,
          .lower = {options.lower},
          .upper = {options.upper},
          .cost = options.cost};
}

void validate(const BacktestOptions& options) {
  if (options.strategies.empty()) throw ArgumentError("a backtest needs a strategy");
  std::set<std::string> names;
  for (const auto& [name, settings] : options.strategies) {
    if (!names.insert(name).second)
      throw ArgumentError(fmt::format("two strategies are named '{}'", name));
    if (settings) detail::validate(*settings);
  }
  if (options.window < 2)
    throw ArgumentError(fmt::format("the window must be 2 rows or more, not {}", options.window));
  if (options.rebalance.value_or(1) < 1)
    throw ArgumentError("there must be a row or more between fits");
  if (!std::isfinite(options.rows_per_year) || options.rows_per_year <= 0) {
    throw ArgumentError(
        fmt::format("the rows in a year must be positive, not {:g}", options.rows_per_year));
  }
  in_full(problem_of(options), 1);
}

// The weights after the returns of row t have changed the holdings' values. A missing return is 0.
std::vector<double> drifted(std::vector<double> weights, const MatrixView& returns, Index t) {
  const double growth = 1 + returns_of(weights, returns.block(t, 0, 1, returns.cols()))[0];
  for (Index j = 0; j < returns.cols() && growth > 0; ++j)
    weights[j] *= (std::isnan(returns(t, j)) ? 1 : 1 + returns(t, j)) / growth;
  return weights;
}

std::vector<double> row_of(const Matrix& weights, Index number) {
  std::vector<double> row(weights.cols());
  for (Index j = 0; j < weights.cols(); ++j) row[j] = weights(number, j);
  return row;
}

struct Position {
  std::vector<double> weights;
  double predicted_variance;
  double forecast_variance;
};

// A strategy's weights for one window. Equal weights have no model, so their predicted variance is
// the one that they had in the window.
Position position_in(const Universe& universe, const Strategy& strategy,
                     const PortfolioProblem& problem, const Context& context) {
  if (strategy.options) {
    const ValidatedFit fitted = fit_for_portfolio(universe.returns, *strategy.options, context);
    const BestWeights best(fitted.model, problem, context);
    return {.weights = universe.spread(best.weights),
            .predicted_variance = best.variance,
            .forecast_variance = forecast_variance(fitted, universe.returns, problem, context)};
  }
  const std::vector equal(universe.returns.cols(), 1 / to_double(universe.returns.cols()));
  return {.weights = universe.spread(equal),
          .predicted_variance = std::pow(sd_of(returns_of(equal, universe.returns)), 2),
          .forecast_variance = held_out_variance(equal, universe.returns)};
}

class Backtester {
 public:
  Backtester(const MatrixView& returns, const BacktestOptions& options, const Labels& labels)
      : returns_(returns) {
    const std::vector<Date> dates = dates_of(labels.rows);
    Schedule schedule = schedule_of(returns.rows(), dates, labels.rows, options);
    result_ = {.options = options,
               .first_row = schedule.first_row,
               .labels = {.columns = labels.columns},
               .holdings = std::move(schedule.holdings),
               .years = std::move(schedule.years)};
    if (!labels.rows.empty())
      result_.labels.rows.assign(labels.rows.begin() + result_.first_row, labels.rows.end());
    if (dates.empty() && !options.rebalance) {
      result_.warnings.emplace_back(
          "the rows have no dates such as 2024-01-31, so they are taken as oldest first, with 21 "
          "to a month");
    }
    warn_of_percent(returns, result_.warnings);
    result_.universe_sizes.resize(result_.holdings.size());
    const Index held = returns.rows() - result_.first_row;
    for (const Strategy& strategy : options.strategies) {
      result_.results.push_back({.name = strategy.name,
                                 .returns = std::vector<double>(held),
                                 .weights = Matrix(std::ssize(result_.holdings), returns.cols())});
      predictions_.emplace_back(held);
      forecasts_.emplace_back(held);
    }
  }

  Backtest run(const Context& context) && {
    double operations = 0;
    for (const Strategy& strategy : result_.options.strategies) {
      if (strategy.options)
        operations += fit_operations(result_.options.window, returns_.cols(), *strategy.options);
    }
    const BatchRun batch = run_batch(
        context, "backtest", std::ssize(result_.holdings), operations,
        [&](Index number, const Context& own) { hold(number, own); },
        result_.options.cost > 0 ? JobOrder::in_turn : JobOrder::any);
    result_.seconds = batch.seconds;
    result_.warnings.insert(result_.warnings.end(), batch.warnings.begin(), batch.warnings.end());
    for (Index s = 0; s < std::ssize(result_.results); ++s) {
      StrategyResult& result = result_.results[s];
      result.overall = performance(s, {.rows = std::ssize(result.returns)});
      for (const Period& year : result_.years) result.years.push_back(performance(s, year));
      add_trading(result);
    }
    return std::move(result_);
  }

 private:
  // Fits every strategy for one holding period, and records its weights and returns. Each period
  // writes to separate elements of the results, so periods can run in parallel, unless a cost ties
  // each to the last.
  void hold(Index number, const Context& context) {
    const Period& holding = result_.holdings[number];
    const Index start = result_.first_row + holding.first;
    const Index window = result_.options.window;
    const std::string where = fmt::format("in the window before row {}", holding.name);
    const Universe universe = with_error_context(where, [&] {
      return Universe(returns_.block(0, 0, start, returns_.cols()), Universe::Needs::all_but_pauses,
                      start - window);
    });
    result_.universe_sizes[number] = std::ssize(universe.columns);
    for (std::size_t s = 0; s < result_.results.size(); ++s) {
      StrategyResult& result = result_.results[s];
      PortfolioProblem problem = problem_of(result_.options);
      if (number == 0) problem.cost = 0;
      if (problem.cost > 0)
        problem.previous = drifted(row_of(result.weights, number - 1), returns_, start - 1);
      const Position position = with_error_context(fmt::format("{}, {}", result.name, where), [&] {
        return position_in(universe, result_.options.strategies[s],
                           restricted(problem, returns_.cols(), universe.columns), context);
      });
      for (Index j = 0; j < returns_.cols(); ++j) result.weights(number, j) = position.weights[j];
      std::ranges::copy(
          returns_of(position.weights, returns_.block(start, 0, holding.rows, returns_.cols())),
          result.returns.begin() + holding.first);
      std::fill_n(predictions_[s].begin() + holding.first, holding.rows,
                  position.predicted_variance);
      std::fill_n(forecasts_[s].begin() + holding.first, holding.rows, position.forecast_variance);
    }
  }

  [[nodiscard]] Performance performance(Index s, const Period& period) const {
    const auto during = [&](const std::vector<double>& series) {
      return std::span(series).subspan(period.first, period.rows);
    };
    const auto in_percent = [&](Index strategy) {
      const std::span returns = during(result_.results[strategy].returns);
      std::vector values(returns.begin(), returns.end());
      for (double& value : values) value *= 100;
      return values;
    };
    const double year = result_.options.rows_per_year;
    Performance result{.risk = sd_of(during(result_.results[s].returns)) * std::sqrt(year),
                       .predicted_risk = std::sqrt(mean_of(during(predictions_[s])) * year),
                       .forecast_risk = std::sqrt(mean_of(during(forecasts_[s])) * year)};
    if (s > 0) result.test = compare_risk(in_percent(0), in_percent(s));
    return result;
  }

  // Each row but the first begins with the trades from the last row's drifted weights to its own.
  void add_trading(StrategyResult& result) const {
    const double fits = to_double(result.weights.rows());
    double traded = 0;
    std::vector<double> held;
    for (Index number = 0; const Period& holding : result_.holdings) {
      const std::vector<double> weights = row_of(result.weights, number++);
      result.gross_exposure += absolute_sum(weights) / fits;
      for (Index t = holding.first; t < holding.first + holding.rows; ++t) {
        for (std::size_t j = 0; j < held.size(); ++j) traded += std::abs(weights[j] - held[j]);
        held = drifted(weights, returns_, result_.first_row + t);
      }
    }
    const double rows = to_double(std::ssize(result.returns));
    const double per_row = traded / std::max(rows - 1, 1.0);
    const BacktestOptions& options = result_.options;
    result.turnover = per_row * rows / fits;
    result.mean_return = mean_of(result.returns) * options.rows_per_year;
    result.net_return = result.mean_return - options.cost * per_row * options.rows_per_year;
  }

  MatrixView returns_;
  Backtest result_;
  // The predicted and the forecast variance, for each strategy and each row that was held.
  std::vector<std::vector<double>> predictions_;
  std::vector<std::vector<double>> forecasts_;
};

}  // namespace

Backtest backtest(const MatrixView& returns, const BacktestOptions& options, const Context& context,
                  const Labels& labels) {
  const DefaultFloatingPoint floating_point;
  validate(options);
  validate_returns(returns, labels);
  return Backtester(returns, options, labels).run(context);
}

}  // namespace tailcov
