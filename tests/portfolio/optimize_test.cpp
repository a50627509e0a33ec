// `optimize` by its conditions of optimality, and what the portfolio and the backtest make of it.
// The Python tests compare it with Clarabel.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/markets.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

Matrix daily_returns(Index rows, Index cols) {
  return in_units(grouped_market(rows, {cols / 2, cols - cols / 2}), std::vector(cols, 0.01))
      .returns;
}

// Every holding has the same marginal variance, and no other column has less.
TEST(Optimize, LongOnlyWeightsOfALargeModelMeetTheConditionsOfOptimality) {
  for (const Method method : {Method::ipsn, Method::qis}) {
    const Model model = fit(daily_returns(80, 1500), {.method = method});
    const Optimum best = optimize(model, {.lower = {0}});
    const Matrix marginal = model.multiply(best.weights);
    for (Index j = 0; j < model.dimension(); ++j) {
      const double excess = marginal(j, 0) / (2 * best.objective) - 1;
      EXPECT_GE(best.weights[j], 0);
      EXPECT_LE(best.weights[j] > 0 ? std::abs(excess) : -excess, 1e-7);
    }
    EXPECT_NEAR(std::reduce(best.weights.begin(), best.weights.end()), 1, 1e-12);
    EXPECT_LE(best.optimality_gap, 1e-10 * best.objective);
    EXPECT_EQ(optimize(model, {.lower = {0}}, Context({.threads = 3})).weights, best.weights);
  }
}

TEST(Optimize, AHighCostKeepsThePreviousWeights) {
  const std::vector<double> previous{0.5, 0.25, 0, 0.5, -0.25, 0};
  EXPECT_EQ(optimize(fit(daily_returns(80, 6)), {.previous = previous, .cost = 1}).weights,
            previous);
}

TEST(Portfolio, LeavesOutAPriceThatIsCarriedForward) {
  Matrix returns = daily_returns(400, 12);
  Matrix with_gap = returns;
  for (Index t = 320; t < 400; ++t) returns(t, 3) = with_gap(t, 3) = 0;
  for (Index t = 310; t < 395; ++t) {
    returns(t, 5) = 0;
    with_gap(t, 5) = NAN;
  }
  // A market that is closed for long makes no column stale.
  for (Index t = 100; t < 115; ++t) {
    for (Index j = 0; j < 12; ++j) returns(t, j) = with_gap(t, j) = j == 3 || j == 5 ? NAN : 0;
  }
  const Portfolio result = portfolio(returns);
  EXPECT_EQ(result.stale_columns, std::vector<Index>{3});
  EXPECT_EQ(result.weights, portfolio(with_gap).weights);
}

TEST(Portfolio, SolvesAProblemThatIsStatedForAllColumns) {
  Matrix returns = daily_returns(200, 6);
  returns(199, 1) = NAN;
  const Portfolio result = portfolio(returns, {}, {}, {}, {.lower = {0, 0, 0, 0, 0, 0.6}});
  EXPECT_EQ(result.weights[1], 0);
  EXPECT_EQ(result.weights[5], 0.6);
  EXPECT_GT(result.forecast_sd, 0);
}

// After +10% and -10%, equal weights have drifted to 0.55 and 0.45.
TEST(Backtest, CountsAndChargesTheTradesThatKeepTheWeights) {
  const Matrix returns =
      matrix_of(30, 2, [](Index t, Index j) { return (t + j) % 2 == 0 ? 0.1 : -0.1; });
  const StrategyResult result =
      backtest(returns,
               {.strategies = {{.name = "equal"}}, .window = 10, .rebalance = 5, .cost = 0.001})
          .results[0];
  EXPECT_NEAR(result.turnover, 5 * 0.1, 1e-14);
  EXPECT_NEAR(result.mean_return, 0, 1e-14);
  EXPECT_NEAR(result.net_return, -252 * 0.1 * 0.001, 1e-14);
}

TEST(Backtest, KeepsToItsBoundsAndTradesLessUnderACost) {
  const Matrix returns = daily_returns(300, 20);
  BacktestOptions options{.window = 100, .rebalance = 20, .lower = 0, .upper = 0.1};
  const StrategyResult free = backtest(returns, options).results[0];
  const auto [least, most] =
      std::ranges::minmax(std::span(free.weights.data(), free.weights.rows() * 20));
  EXPECT_EQ(least, 0);
  EXPECT_EQ(most, 0.1);
  EXPECT_EQ(free.net_return, free.mean_return);
  options.cost = 0.002;
  EXPECT_LT(backtest(returns, options).results[0].turnover, 0.8 * free.turnover);
}

}  // namespace
}  // namespace tailcov::test
