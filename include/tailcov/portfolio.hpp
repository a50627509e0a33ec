#pragma once

// Minimum-variance portfolios and their backtest. docs/portfolio.md defines each figure.
// Returns are simple ones, as fractions and in host memory, with NaN where one is missing.

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// Row t is prices(t + 1) / prices(t) - 1. A price that is not positive is a `DataError`, and so
/// are labels that are dates out of order.
[[nodiscard]] TAILCOV_API Matrix simple_returns(const MatrixView& prices,
                                                const Labels& labels = {});

/// covariance^-1 1, scaled to sum to 1.
[[nodiscard]] TAILCOV_API std::vector<double> minimum_variance_weights(const Model& model,
                                                                       const Context& context = {});

/// The options that suit a portfolio: a cross-validated threshold and, for IPSN, a blend and a
/// half-life of 252 rows.
[[nodiscard]] TAILCOV_API Options portfolio_options(Method method = Method::ipsn);

struct Portfolio {
  /// One for each column of the returns.
  std::vector<double> weights;
  /// The model's sd of one row's return.
  double predicted_sd;
  /// The sum of the weights' sizes.
  double gross_exposure;
  /// Left out, with weight 0: columns whose last return is missing (for a rival of IPSN, any),
  /// and those a quarter or more of whose returns are 0.
  std::vector<Index> incomplete_columns;
  std::vector<Index> stale_columns;
  std::vector<std::string> column_names;
  /// Of the other columns.
  Model model;
  /// The model's, and any about the returns.
  std::vector<std::string> warnings;
};

[[nodiscard]] TAILCOV_API Portfolio portfolio(const MatrixView& returns,
                                              const Options& options = portfolio_options(),
                                              const Context& context = {},
                                              const Labels& labels = {});

/// Ledoit and Wolf's HAC test of two series' variances. It is NaN where it is not defined, as for
/// equal series or fewer than ten rows. The standard error depends on the units; the backtest's are
/// percent.
struct RiskTest {
  /// ln(first variance / second variance).
  double log_variance_ratio = 0;
  double standard_error = 0;
  /// One-sided: small if the first series has the lower variance.
  double p_value = 0;
};

[[nodiscard]] TAILCOV_API RiskTest compare_risk(std::span<const double> first,
                                                std::span<const double> second);

struct Strategy {
  std::string name{};
  /// None for equal weights.
  std::optional<Options> options{};
};

struct BacktestOptions {
  /// The first is tested against each of the others.
  std::vector<Strategy> strategies{{.name = "ipsn", .options = portfolio_options()}};
  /// The rows that each fit sees.
  Index window = 1260;
  /// The rows between fits. By default a fit comes on each month's first row, or every 21 rows if
  /// the rows' labels are not dates.
  std::optional<Index> rebalance{};
  double rows_per_year = 252;
};

/// Some of the rows that were held, counted from the first of those.
struct Period {
  std::string name{};
  Index first = 0;
  Index rows = 0;
};

struct Performance {
  /// Annualised sds.
  double risk = 0;
  double predicted_risk = 0;
  /// Of the first strategy against this one; none for the first itself.
  std::optional<RiskTest> test{};
};

struct StrategyResult {
  std::string name{};
  /// One for each row that was held.
  std::vector<double> returns{};
  /// A row for each holding, and a column for each column of the data.
  Matrix weights{};
  Performance overall{};
  /// One for each of `Backtest::years`.
  std::vector<Performance> years{};
  /// Means over the holdings: of the sum of the changes' sizes, and of the weights' sizes.
  double turnover = 0;
  double gross_exposure = 0;
};

struct Backtest {
  BacktestOptions options{};
  /// The row of the data where the first holding starts.
  Index first_row = 0;
  /// Of the rows that were held, and of all columns.
  Labels labels{};
  /// From each fit to the next, and how many columns each could use.
  std::vector<Period> holdings{};
  std::vector<Index> universe_sizes{};
  std::vector<Period> years{};
  std::vector<StrategyResult> results{};
  std::vector<std::string> warnings{};
  double seconds = 0;
};

/// Each holding's weights come from the window of rows before it, and from nothing later.
[[nodiscard]] TAILCOV_API Backtest backtest(const MatrixView& returns,
                                            const BacktestOptions& options = {},
                                            const Context& context = {}, const Labels& labels = {});

}  // namespace tailcov
