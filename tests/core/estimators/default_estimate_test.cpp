// The default estimate on data that breaks the paper's assumptions: skew, rare counts, many
// factors, short histories and half-lives.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "support/algebra.hpp"
#include "support/markets.hpp"
#include "support/support.hpp"
#include "util/moments.hpp"

namespace tailcov::test {
namespace {

using detail::to_double;

// shape(z) for standard normals z that are all correlated at a half.
Matrix from_normals(Index rows, Index cols, const std::function<double(double, Index)>& shape) {
  const Matrix normals = gaussian(rows, cols + 1, 3);
  return matrix_of(rows, cols, [&](Index t, Index j) {
    return shape((normals(t, j) + normals(t, cols)) / std::numbers::sqrt2, j);
  });
}

Matrix rainfall(Index rows, Index cols, double wet_above) {
  return from_normals(rows, cols,
                      [&](double z, Index) { return std::pow(std::max(z - wet_above, 0.0), 1.5); });
}

double mean_correlation(const Model& model) {
  const Matrix values = model.dense(Quantity::correlation);
  const double cols = to_double(values.cols());
  return (std::reduce(values.data(), values.data() + values.rows() * values.cols()) - cols) /
         (cols * (cols - 1));
}

double variance_of(const Matrix& covariance, const std::vector<double>& weights) {
  return times(MatrixView(weights).transposed(), times(covariance, weights))(0, 0);
}

TEST(Skew, GivesPearsonsCorrelations) {
  const auto lognormal = [](double z, Index) { return std::exp(z); };
  for (const Matrix& data :
       {rainfall(2000, 24, 0.3), rainfall(2000, 12, 1.6), from_normals(300, 400, lognormal)}) {
    const Model model = fit(data);
    EXPECT_LT(model.summary().self_normalisation, 0.3);
    EXPECT_NEAR(mean_correlation(model), mean_correlation(fit(data, {.method = Method::sample})),
                0.06);
  }
}

TEST(Skew, GivesTheReferencesFit) {
  for (const Matrix& data : {rainfall(300, 20, 0.5), rainfall(70, 110, 0)})
    EXPECT_LT(expect_agreement(data).summary().self_normalisation, 1);
}

TEST(RareEvents, KeepTheirVariances) {
  const Matrix data =
      from_normals(1500, 40, [](double z, Index j) { return z > 0.07 * to_double(j) ? 1 : 0; });
  const std::vector<double> variances = fit(data).variances();
  for (Index j = 0; j < 40; ++j) {
    const double ratio = variances[j] / std::pow(detail::sd_of(column_of(data, j)), 2);
    EXPECT_TRUE(ratio > 0.5 && ratio < 1.5) << j << ": " << ratio;
  }
}

// Each mean is 0, and so is every value in most rows.
TEST(RareEvents, CanLeaveMostRowsAtTheMean) {
  const Matrix data = matrix_of(200, 12, [](Index t, Index j) {
    return t % 50 == 2 * j || t == 49 + j ? to_double(1 + t % 3) : 0;
  });
  const Model model = fit(data);
  EXPECT_TRUE(model.summary().zero_rows.empty());
  EXPECT_GT(eigenvalues(model.dense(Quantity::covariance)).front(), 0);
}

TEST(RowsOfZeros, AreHolidaysUnlessZeroIsAnOrdinaryValue) {
  const auto with_holiday = [](Matrix data) {
    for (Index j = 0; j < data.cols(); ++j) data(7, j) = 0;
    return data;
  };
  const std::vector<Index> holiday{7};
  const Matrix returns = with_holiday(grouped_market(200, {10}).returns);
  const Matrix levels = with_holiday(from_normals(200, 10, [](double z, Index) { return 20 + z; }));
  EXPECT_EQ(fit(returns).summary().zero_rows, holiday);
  EXPECT_EQ(fit(levels).summary().zero_rows, holiday);
  EXPECT_TRUE(fit(with_holiday(rainfall(200, 10, 0))).summary().zero_rows.empty());
  EXPECT_TRUE(fit(returns, {.method = Method::sample}).summary().zero_rows.empty());
  EXPECT_EQ(portfolio(returns, {.method = Method::sample}).model.summary().zero_rows, holiday);
}

TEST(ManyFactors, AreKeptOnEitherSideOfSquare) {
  const Matrix loadings = gaussian(30, 240, 1);
  Market tall{.returns = times(gaussian(241, 30, 2), loadings),
              .covariance = times(MatrixView(loadings).transposed(), loadings)};
  const Matrix noise = gaussian(241, 240, 3);
  for (Index j = 0; j < 240; ++j) {
    tall.covariance(j, j) += 9;
    for (Index t = 0; t < 241; ++t) tall.returns(t, j) += 3 * noise(t, j);
  }
  const Market square{.returns = copy_of(MatrixView(tall.returns).block(0, 0, 240, 240)),
                      .covariance = tall.covariance};
  const auto error = [](const Market& market, const Options& options) {
    return error_of(fit(market.returns, options).dense(Quantity::covariance), market);
  };
  EXPECT_GE(fit(tall.returns).factors(), 30);
  EXPECT_NEAR(error(tall, {}) / error(square, {}), 1, 0.02);
  EXPECT_LT(error(tall, {}), 0.9 * error(tall, Options::published()));
}

TEST(AGivenNumberOfFactors, IsTheModels) {
  const Matrix data = correlated_sample(90, 120);
  for (const Index count : {0, 1, 7, 40}) {
    const Model model = fit(data, {.factors = count});
    EXPECT_EQ(model.factors(), count);
    EXPECT_EQ(std::ranges::count(model.summary().steps, "held-out rows", &StepTime::step), 0);
  }
  EXPECT_EQ(count_factors(data), fit(data, Options::published()).factors());
}

TEST(RepeatedRows, DoNotMakeNewOnesImpossible) {
  const Market market = grouped_market(60, {300});
  const Matrix twice =
      matrix_of(100, 300, [&](Index t, Index j) { return market.returns(t / 2, j); });
  const std::vector<double> distances =
      fit(twice).squared_mahalanobis(MatrixView(market.returns).block(50, 0, 10, 300));
  EXPECT_LT(detail::median_of(distances) / 300, 50);
}

// The index's own noise sets the condition number, and with it how closely two fits can agree.
TEST(AnIndexBesideItsMembers, IsHedgedOrNamed) {
  for (const Index cols : {60, 160}) {
    Matrix data = grouped_market(900, {cols}).returns;
    std::vector<double> hedge(cols);
    std::fill_n(hedge.begin(), 20, 0.05);
    for (Index t = 0; t < 900; ++t) {
      data(t, cols - 1) *= 0.01;
      for (Index j = 0; j < 20; ++j) data(t, cols - 1) += 0.05 * data(t, j);
    }
    hedge.back() = -1;
    const Model model = expect_agreement(data);
    const double ratio = variance_of(model.dense(Quantity::covariance), hedge) /
                         std::pow(detail::sd_of(column_of(times(data, hedge), 0)), 2);
    EXPECT_EQ(ratio < 2, cols == 60) << ratio;
    EXPECT_EQ(has_warning(model, "risk of that hedge: column 160"), cols == 160);
  }
}

TEST(HalfLives, FindNoFactorsInNoise) {
  const Matrix noise = gaussian(1000, 200, 4);
  const Options options{.half_life = 200, .short_half_life = 50};
  EXPECT_LE(fit(noise, options).factors(), 2);
  EXPECT_LE(fit(noise, as_published(options)).factors(), 2);
}

TEST(HalfLives, LetNoBadCellSetTheOtherVariances) {
  const Matrix clean = grouped_market(1000, {60}).returns;
  Matrix dirty = clean;
  dirty(999, 0) = 700;
  for (const Options& options : {portfolio_options(), as_published(portfolio_options())}) {
    const double ratio = fit(dirty, options).variances()[30] / fit(clean, options).variances()[30];
    EXPECT_NEAR(ratio, 1, 0.15);
  }
}

TEST(ShortHistories, KeepTheirMarketRiskAndAddNoRiskToAPortfolio) {
  for (const Index history : {8, 25}) {
    double basket_ratio = 0;
    double portfolio_ratio = 0;
    for (const std::uint64_t seed : {1, 2, 3, 4}) {
      Market market = grouped_market(400, {120}, seed);
      for (Index j = 0; j < 15; ++j) std::fill_n(&market.returns(0, j), 400 - history, NAN);
      std::vector<double> basket(120);
      std::fill_n(basket.begin(), 15, 1.0);
      basket_ratio += variance_of(fit(market.returns).dense(Quantity::covariance), basket) /
                      variance_of(market.covariance, basket) / 4;
      std::vector<double> without =
          portfolio(MatrixView(market.returns).block(0, 15, 400, 105)).weights;
      without.insert(without.begin(), 15, 0.0);
      portfolio_ratio += variance_of(market.covariance, portfolio(market.returns).weights) /
                         variance_of(market.covariance, without) / 4;
    }
    EXPECT_NEAR(basket_ratio, 1, 0.5) << history;
    EXPECT_LT(portfolio_ratio, 1.04) << history;
  }
}

// Twenty columns with twenty rows are dependent by their shape alone.
TEST(ShortHistories, AreNoHedgeAndHideNone) {
  for (const Index listings : {1, 10, 20, 40}) {
    Matrix data = grouped_market(600, {160}).returns;
    for (Index j = 0; j < listings; ++j) std::fill_n(&data(0, j), 580, NAN);
    EXPECT_FALSE(has_warning(fit(data), "hedge")) << listings;
    EXPECT_FALSE(has_warning(fit(data, {.half_life = 400}), "hedge")) << listings;
    if (listings > 1) continue;
    for (Index t = 0; t < 600; ++t) {
      data(t, 159) *= 0.001;
      for (Index j = 50; j < 70; ++j) data(t, 159) += 0.05 * data(t, j);
    }
    EXPECT_TRUE(has_warning(fit(data), "risk of that hedge: column 160"));
  }
}

TEST(ALongShortFactor, KeepsItsSignFromOneWindowToTheNext) {
  const Matrix data = grouped_market(330, {40, 40}).returns;
  const Matrix market = gaussian(330, 1, 9);
  const Matrix returns =
      matrix_of(330, 80, [&](Index t, Index j) { return data(t, j) + 2 * market(t, 0); });
  for (Index first = 0; first < 30; ++first) {
    const Model model = fit(MatrixView(returns).block(first, 0, 300, 80));
    EXPECT_GT(model.parts().eigenvectors(0, 0), 0);
    EXPECT_GT(model.parts().eigenvectors(0, 1), 0);
    EXPECT_LT(model.parts().eigenvectors(79, 1), 0);
  }
}

}  // namespace
}  // namespace tailcov::test
