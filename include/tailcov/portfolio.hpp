#pragma once

/// @file
/// Minimum-variance portfolios and their backtest; docs/portfolio.md defines each figure. Returns
/// are simple returns, as fractions and in host memory, with NaN where one is missing.

#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/optimize.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// The returns of a matrix of prices: row t is prices(t + 1) over the column's last price before
/// it, less 1. If the rows' labels are dates, a row on which a market was closed is all NaN, and
/// the next row's returns cover it. Throws `DataError` if a price is not positive, or if the dates
/// are out of order.
[[nodiscard]] TAILCOV_FUNCTION Matrix simple_returns(const MatrixView& prices,
                                                     const Labels& labels = {});

/// The number of rows in a year that these labels imply: 252 for trading days, 365 for calendar
/// days, 52 for weeks, 12 for months and so on. Nothing unless they are dates, of two days or more.
[[nodiscard]] TAILCOV_FUNCTION std::optional<double> rows_per_year(
    const std::vector<std::string>& dates);

/// The weights of the minimum-variance portfolio: covariance^-1 1, scaled to sum to 1. Constant
/// columns, and those with too few values, get weight 0.
[[nodiscard]] TAILCOV_FUNCTION std::vector<double> minimum_variance_weights(
    const Model& model, const Context& context = {});

/// The options that suit a portfolio. For IPSN they are the default estimate with half-lives of 252
/// and 63 rows. A rival gets a cross-validated threshold.
[[nodiscard]] TAILCOV_FUNCTION Options portfolio_options(Method method = Method::ipsn);

/// A minimum-variance portfolio, and the model behind it.
struct Portfolio {
  /// A weight for each column of the returns. They sum to 1.
  std::vector<double> weights;
  /// The standard deviation of the portfolio's return on one row, as the model predicts it. It is
  /// too low, since the weights are fitted to the model's own errors; see `forecast_sd`.
  double predicted_sd;
  /// The sum of the weights' absolute values.
  double gross_exposure;
  /// Columns that were given weight 0 because their last return is missing. For a rival of IPSN,
  /// any missing return is enough.
  std::vector<Index> incomplete_columns;
  /// Columns that were given weight 0 because a quarter or more of their returns are 0, or all are
  /// the same, or their price has stood still for over 10 rows.
  std::vector<Index> stale_columns;
  /// The name of each column of the returns, if they were given.
  std::vector<std::string> column_names;
  /// The model of the columns that are neither incomplete nor stale.
  Model model;
  /// The model's warnings, and any about the returns.
  std::vector<std::string> warnings;
  /// The standard deviation to expect on one row: that of the weights fitted to the first 4/5 of
  /// the rows, on the rest. It is NaN if there are too few rows for that.
  double forecast_sd = std::numeric_limits<double>::quiet_NaN();
};

/// Fits the usable columns of the returns, and finds their minimum-variance portfolio, or solves
/// `problem`. That is stated for all of the columns, and its entries for the others are ignored.
[[nodiscard]] TAILCOV_FUNCTION Portfolio portfolio(const MatrixView& returns,
                                                   const Options& options = portfolio_options(),
                                                   const Context& context = {},
                                                   const Labels& labels = {},
                                                   const PortfolioProblem& problem = {});

/// The result of Ledoit and Wolf's (2011) HAC test of two series' variances. The standard error and
/// the p-value are NaN where the test is not defined, as for equal series or fewer than ten rows.
struct RiskTest {
  /// ln(first variance / second variance).
  double log_variance_ratio = 0;
  /// The standard error of that logarithm. It depends on the series' units; the backtest uses
  /// percent.
  double standard_error = 0;
  /// The one-sided p-value, which is small if the first series has the lower variance.
  double p_value = 0;
};

/// Tests whether the first of two equally long series of returns has the lower variance.
[[nodiscard]] TAILCOV_FUNCTION RiskTest compare_risk(std::span<const double> first,
                                                     std::span<const double> second);

/// One way of choosing weights, for a backtest.
struct Strategy {
  /// Its name in the results.
  std::string name{};
  /// The estimator whose minimum-variance portfolio is held, or nothing for equal weights.
  std::optional<Options> options{};
};

/// What to test, and how often to refit.
struct BacktestOptions {
  /// The strategies, with distinct names. The first is tested against each of the others.
  std::vector<Strategy> strategies{{.name = "ipsn", .options = portfolio_options()}};
  /// The number of rows that each fit sees.
  Index window = 1260;
  /// The number of rows between fits. By default there is a fit on each month's first row, or every
  /// 21 rows if the rows' labels are not dates.
  std::optional<Index> rebalance{};
  /// The number of rows in a year, for annualising risk. `tailcov::rows_per_year` finds it from
  /// dates.
  double rows_per_year = 252;
  /// The least that an estimator's weight may be.
  double lower = -std::numeric_limits<double>::infinity();
  /// The most that an estimator's weight may be.
  double upper = std::numeric_limits<double>::infinity();
  /// The cost of buying or selling one unit of weight. With a cost, each fit's weights minimise
  /// half of their variance over a year, plus the cost of trading to them. The fits then run one
  /// after another.
  double cost = 0;
};

/// A range of consecutive rows of a backtest.
struct Period {
  /// The year, or the label of the first row of a holding period.
  std::string name{};
  /// Its first row, counted from `Backtest::first_row`.
  Index first = 0;
  /// Its number of rows.
  Index rows = 0;
};

/// A strategy's risk over some period.
struct Performance {
  /// The annualised standard deviation of its returns.
  double risk = 0;
  /// The same, as its models predicted it.
  double predicted_risk = 0;
  /// The test of the first strategy against this one. The first strategy itself has none.
  std::optional<RiskTest> test{};
  /// The risk that was forecast for it, from each fit's `Portfolio::forecast_sd`.
  double forecast_risk = std::numeric_limits<double>::quiet_NaN();
};

/// How one strategy did in a backtest.
struct StrategyResult {
  /// The strategy's name.
  std::string name{};
  /// Its return on each row, from `Backtest::first_row` on.
  std::vector<double> returns{};
  /// Its weights, with a row for each of `Backtest::holdings` and a column for each of the data's.
  Matrix weights{};
  /// Its risk over all rows.
  Performance overall{};
  /// Its risk in each of `Backtest::years`.
  std::vector<Performance> years{};
  /// The weight that is bought and sold in a mean holding period. That includes the trades after
  /// each row, which keep the weights constant.
  double turnover = 0;
  /// The mean, over the fits, of the sum of the weights' absolute values.
  double gross_exposure = 0;
  /// The mean of `returns`, times the rows in a year.
  double mean_return = 0;
  /// The same, less the cost of a year's trades.
  double net_return = 0;
};

/// The result of a backtest.
struct Backtest {
  /// The options that it was given.
  BacktestOptions options{};
  /// The first row of the data on which a portfolio was held.
  Index first_row = 0;
  /// The names of the rows from `first_row` on, and of all columns.
  Labels labels{};
  /// The holding periods, each of which lasts from one fit to the next.
  std::vector<Period> holdings{};
  /// The number of columns that each fit could use.
  std::vector<Index> universe_sizes{};
  /// The calendar years, or runs of `rows_per_year` rows if there are no dates.
  std::vector<Period> years{};
  /// A result for each strategy, in the order of the options.
  std::vector<StrategyResult> results{};
  /// Warnings about the returns and the back end. Those of single fits are not kept.
  std::vector<std::string> warnings{};
  /// The time that the backtest took.
  double seconds = 0;
};

/// Refits each strategy on a moving window of the returns, and holds its weights until the next
/// fit. No fit sees a row of its own holding period, or a later one.
[[nodiscard]] TAILCOV_FUNCTION Backtest backtest(const MatrixView& returns,
                                                 const BacktestOptions& options = {},
                                                 const Context& context = {},
                                                 const Labels& labels = {});

}  // namespace tailcov
