#include <cmath>
#include <numeric>

#include "support/algebra.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

Matrix market(Index rows, Index cols, std::uint64_t seed = 1) {
  const Matrix sample = simulate({.rows = rows, .cols = cols, .epsilon = 3, .seed = seed}).data;
  return matrix_of(rows, cols, [&](Index t, Index j) { return sample(t, j) / 100; });
}

// Ten rows to a month, from January 2001.
Labels dated(Index rows) {
  Labels labels;
  for (Index t = 0; t < rows; ++t)
    labels.rows.push_back(fmt::format("{}-{:02}-{}", 2001 + t / 120, 1 + t / 10 % 12, 10 + t % 10));
  return labels;
}

std::vector<Strategy> every_strategy() {
  std::vector<Strategy> strategies;
  for (const Method method : {Method::ipsn, Method::flw, Method::poet, Method::sample,
                              Method::ledoit_wolf, Method::qis}) {
    strategies.push_back(
        {.name = std::to_string(strategies.size()), .options = portfolio_options(method)});
  }
  strategies.push_back({.name = "equal"});
  return strategies;
}

TEST(Returns, SpanAMissingPriceAndNeedPositiveOnesInOrder) {
  Matrix prices =
      matrix_of(4, 2, [](Index t, Index j) { return t == 1 && j == 1 ? NAN : std::pow(2.0, t); });
  const Matrix returns = simple_returns(prices);
  EXPECT_EQ(column_of(returns, 0), (std::vector{1.0, 1.0, 1.0}));
  EXPECT_TRUE(std::isnan(returns(0, 1)) && returns(1, 1) == 3 && returns(2, 1) == 1);
  EXPECT_TRUE(throws<DataError>(
      [&] {
        return simple_returns(prices,
                              {.rows = {"2020-01-06", "2020-01-03", "2020-01-02", "2020-01-01"}});
      },
      "oldest row first"));
  prices(2, 0) = 0;
  EXPECT_TRUE(throws<DataError>([&] { return simple_returns(prices); }, "row 3, column 1 is 0"));
}

TEST(Portfolio, HasTheLeastVarianceAndLeavesOutDelistedAndStaleColumns) {
  Matrix returns = market(80, 12);
  returns(79, 3) = returns(40, 5) = NAN;
  for (Index t = 0; t < 20; ++t) returns(t, 7) = returns(t + 1, 8) = 0;
  returns(20, 8) = 0.01;  // One short of a quarter.
  const Portfolio result = portfolio(returns);
  EXPECT_EQ(result.incomplete_columns, std::vector<Index>{3});
  EXPECT_EQ(portfolio(returns, {.method = Method::qis}).incomplete_columns,
            (std::vector<Index>{3, 5}));
  EXPECT_EQ(result.stale_columns, std::vector<Index>{7});
  std::vector<double> held = result.weights;
  std::erase(held, 0.0);
  EXPECT_NEAR(std::reduce(held.begin(), held.end()), 1, 1e-12);
  // At the minimum, every column has the same covariance with the portfolio: its variance.
  EXPECT_LE(relative_error(times(result.model.dense(Quantity::covariance), held),
                           std::vector(10, std::pow(result.predicted_sd, 2))),
            1e-9);
  EXPECT_EQ(minimum_variance_weights(result.model), held);
}

TEST(Portfolio, ForecastsItsRiskFromTheLastFifthOfTheRows) {
  const Matrix returns = market(100, 15);
  for (const Options& options : {portfolio_options(), Options{}, Options{.method = Method::qis}}) {
    const Portfolio result = portfolio(returns, options);
    Options fixed = options;
    fixed.threshold = result.model.summary().threshold.asked;
    const std::vector<double> weights =
        minimum_variance_weights(fit(MatrixView(returns).block(0, 0, 80, 15), fixed));
    const double sd = sd_of(column_of(times(MatrixView(returns).block(80, 0, 20, 15), weights), 0));
    EXPECT_NEAR(result.forecast_sd / sd, 1, 1e-9);
  }
  EXPECT_TRUE(std::isnan(portfolio(market(9, 4), {}).forecast_sd));
  EXPECT_TRUE(std::isnan(portfolio(market(20, 17), {.method = Method::sample}).forecast_sd));
}

TEST(Portfolio, LeavesOutANewListing) {
  Matrix returns = market(80, 12);
  for (Index t = 0; t < 70; ++t) returns(t, 4) = NAN;
  const Portfolio result = portfolio(returns);
  EXPECT_GT(result.model.variances()[4], 0);
  EXPECT_EQ(result.weights[4], 0);
  EXPECT_NEAR(std::reduce(result.weights.begin(), result.weights.end()), 1, 1e-12);
}

TEST(Backtest, ForecastsItsRiskWhereTheModelsPredictionIsFarTooLow) {
  const Backtest result =
      backtest(market(2100, 60),
               {.strategies = {{.name = "sample", .options = Options{.method = Method::sample}}},
                .window = 200,
                .rebalance = 20});
  const Performance& overall = result.results[0].overall;
  EXPECT_LT(overall.predicted_risk / overall.risk, 0.75);
  EXPECT_NEAR(overall.forecast_risk / overall.risk, 1, 0.15);
}

TEST(Portfolio, WarnsOfReturnsInPercent) {
  const Matrix plain = gaussian(40, 60, 1);
  for (const double unit : {0.01, 1.0}) {
    const Matrix returns = matrix_of(40, 60, [&](Index t, Index j) { return unit * plain(t, j); });
    const auto says_so = [](const std::vector<std::string>& warnings) {
      return std::ranges::any_of(warnings, [](const std::string& warning) {
        return warning.find("in percent") != std::string::npos;
      });
    };
    EXPECT_EQ(says_so(portfolio(returns).warnings), unit == 1);
    EXPECT_EQ(says_so(backtest(returns, {.window = 30}).warnings), unit == 1);
  }
}

TEST(RiskTest, MatchesLedoitAndWolfsCode) {
  const Matrix series = copy_of(read_table(TAILCOV_TESTS_DIR "/golden/two_series.csv").values);
  const Table expected = read_table(TAILCOV_TESTS_DIR "/golden/two_series_hac.csv");
  for (Index k = 0; k < 2; ++k) {
    const Matrix scaled = matrix_of(
        series.rows(), 2, [&](Index t, Index j) { return series(t, j) / expected.values(k, 0); });
    const RiskTest test = compare_risk(column_of(scaled, 0), column_of(scaled, 1));
    EXPECT_NEAR(test.log_variance_ratio / expected.values(k, 1), 1, 1e-9);
    EXPECT_NEAR(test.standard_error / expected.values(k, 2), 1, 1e-9);
    EXPECT_NEAR(2 * test.p_value / expected.values(k, 3), 1, 1e-9);
    EXPECT_NEAR(compare_risk(column_of(scaled, 1), column_of(scaled, 0)).p_value, 1 - test.p_value,
                1e-12);
  }
  EXPECT_TRUE(std::isnan(compare_risk(column_of(series, 0), column_of(series, 0)).p_value));
}

TEST(Backtest, NeverLooksAhead) {
  constexpr Index kRows = 131;
  const Matrix growth = market(kRows, 14);
  Matrix prices(kRows, 14);
  for (Index j = 0; j < 14; ++j) {
    for (Index t = 0; t < kRows; ++t)
      prices(t, j) = (t > 0 ? prices(t - 1, j) : 50) * (1 + growth(t, j));
  }
  const BacktestOptions options{.strategies = every_strategy(), .window = 60};
  const Backtest before = backtest(simple_returns(prices), options, {}, dated(kRows - 1));
  // Price 91 is the first that holding 3 earns on. From there, one stock is gone and all change.
  for (Index j = 0; j < 14; ++j) {
    for (Index t = 91; t < kRows; ++t)
      prices(t, j) = j == 0 ? NAN : prices(t, j) * (1.5 + growth(t - 50, j));
  }
  const Backtest after = backtest(simple_returns(prices), options, {}, dated(kRows - 1));
  for (std::size_t s = 0; s < before.results.size(); ++s) {
    const auto change = [&](Index first, Index count) {
      return relative_error(MatrixView(after.results[s].weights).block(first, 0, count, 14),
                            MatrixView(before.results[s].weights).block(first, 0, count, 14));
    };
    EXPECT_EQ(change(0, 4), 0) << s;
    EXPECT_GT(change(4, 1), 0.01) << s;
  }
}

TEST(Backtest, FollowsItsProtocol) {
  Matrix returns = market(150, 9);
  // A pause within a window costs nothing, but the fit just after one cannot buy that column.
  returns(72, 2) = returns(89, 4) = NAN;
  const Backtest result =
      backtest(returns, {.strategies = every_strategy(), .window = 55, .rows_per_year = 120}, {},
               dated(150));
  EXPECT_EQ(result.first_row, 60);
  EXPECT_EQ(result.holdings[1].name, "2001-08-10");
  EXPECT_EQ(result.universe_sizes, (std::vector<Index>{9, 9, 9, 8, 9, 9, 9, 9, 9}));
  ASSERT_EQ(result.years.size(), 2);
  EXPECT_EQ(result.years[1].name, "2002");

  const StrategyResult& ipsn = result.results[0];
  const Portfolio second = portfolio(MatrixView(returns).block(15, 0, 55, 9));
  EXPECT_EQ(relative_error(MatrixView(ipsn.weights).block(1, 0, 1, 9).transposed(), second.weights),
            0);
  returns(72, 2) = 0;
  EXPECT_LE(relative_error(std::span(ipsn.returns).subspan(10, 10),
                           times(MatrixView(returns).block(70, 0, 10, 9), second.weights)),
            1e-14);
  EXPECT_DOUBLE_EQ(ipsn.years[1].risk, sd_of(std::span(ipsn.returns).last(30)) * std::sqrt(120));
  EXPECT_FALSE(ipsn.overall.test);

  const StrategyResult& equal = result.results.back();
  EXPECT_NEAR(equal.gross_exposure, 1, 1e-14);
  EXPECT_NEAR(equal.overall.test.value_or(RiskTest{}).log_variance_ratio,
              2 * std::log(ipsn.overall.risk / equal.overall.risk), 1e-12);
}

TEST(Backtest, PredictsWhatItsModelsDoAndIsTheSameOnAnyThreads) {
  const Matrix returns = market(100, 20);
  const BacktestOptions options{.window = 60, .rebalance = 20};
  const Backtest result = backtest(returns, options, Context({.threads = 1}));
  EXPECT_EQ(backtest(returns, options, Context({.threads = 3})).results[0].returns,
            result.results[0].returns);
  const auto sd_from = [&](Index first) {
    return portfolio(MatrixView(returns).block(first, 0, 60, 20)).predicted_sd;
  };
  EXPECT_NEAR(result.results[0].overall.predicted_risk,
              std::hypot(sd_from(0), sd_from(20)) * std::sqrt(252 / 2), 1e-12);
  EXPECT_TRUE(result.warnings.empty());
  EXPECT_EQ(backtest(returns, {.window = 60}).warnings.size(), 1);
}

TEST(Backtest, SaysWhereItFailedAndCanBeCancelled) {
  const Matrix returns = market(60, 30);
  const BacktestOptions singular{
      .strategies = {{.name = "plain", .options = Options{.method = Method::sample}}},
      .window = 20};
  EXPECT_TRUE(throws<NumericalError>(
      [&] { return backtest(returns, singular, Context({.threads = 1}), dated(60)); },
      "plain, in the window before row 2001-03-10"));
  EXPECT_TRUE(throws<DataError>([&] { return backtest(returns); }, "use a shorter one"));
  EXPECT_TRUE(throws<Cancelled>(
      [&] {
        return backtest(returns, {.window = 20},
                        Context({.progress = [](const Progress&) { return false; }}));
      },
      "backtest"));
}

// The two risks are those of an independent NumPy implementation of the paper's protocol.
TEST(LargeBacktest, OnTheSp500ChecksTheProtocol) {
  const std::filesystem::path path = TAILCOV_SHARED_DIR "/data/sp500_2000_2023.csv";
  if (!std::filesystem::exists(path)) GTEST_SKIP() << path << " is absent";
  Table table = read_table(path);
  const Matrix returns = simple_returns(table.values);
  table.labels.rows.erase(table.labels.rows.begin());
  const Backtest result = backtest(
      returns,
      {.strategies = {{.name = "ledoit-wolf", .options = Options{.method = Method::ledoit_wolf}},
                      {.name = "equal"}}},
      {}, table.labels);
  EXPECT_EQ(result.holdings.size(), 11 + 18 * 12);  // February 2005 to December 2023
  EXPECT_NEAR(result.results[0].overall.risk, 0.1173, 0.0005);
  EXPECT_NEAR(result.results[1].overall.risk, 0.2082, 0.0005);
}

}  // namespace
}  // namespace tailcov::test
