// Missing cells, on each back end under test.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/algebra.hpp"
#include "support/markets.hpp"
#include "support/support.hpp"
#include "util/moments.hpp"
#include "util/random.hpp"

namespace tailcov::test {
namespace {

using Indices = std::vector<Index>;

// Makes some columns start late and some end early, and removes one cell in twenty at random.
Matrix with_gaps(Matrix data) {
  detail::Random random(9);
  for (Index j = 0; j < data.cols(); ++j) {
    const Index cut = (7 * j) % std::max<Index>(data.rows() / 3, 1);
    for (Index t = 0; t < data.rows(); ++t) {
      const bool outside = (j % 5 == 0 && t < cut) || (j % 7 == 1 && t >= data.rows() - cut);
      if (outside || random.uniform() < 0.05) data(t, j) = NAN;
    }
  }
  return data;
}

class Gaps : public testing::TestWithParam<Shape> {
 protected:
  static Matrix sample() { return with_gaps(correlated_sample(GetParam().rows, GetParam().cols)); }
};

TEST_P(Gaps, GiveTheReferencesFitWithATraceOfP) {
  const Matrix data = sample();
  const Model model = expect_agreement(data);
  const std::span cells(data.data(), data.rows() * data.cols());
  EXPECT_EQ(model.summary().missing_cells,
            std::ranges::count_if(cells, [](double value) { return std::isnan(value); }));
  const std::vector<double> spectrum = eigenvalues(model.dense(Quantity::scatter));
  EXPECT_NEAR(std::reduce(spectrum.begin(), spectrum.end()), data.cols(), 1e-9);
  EXPECT_GT(spectrum.front(), 0);
}

TEST_P(Gaps, GoWithEveryOption) {
  Matrix data = sample();
  // Weekly values are all in one of the Huber level's folds, and column 4 is new to the last rows.
  for (Index t = 0; t < data.rows(); ++t) {
    if (t % 5 != 0) data(t, 3) = NAN;
    if (t < data.rows() - 25) data(t, 4) = NAN;
  }
  expect_agreement(data, {.factors = 0, .huber = 0.5});
  expect_agreement(data, {.factors = FactorRule::ratio,
                          .threshold = CrossValidated{},
                          .huber = CrossValidated{},
                          .half_life = 30,
                          .blend = 0.3});
}

TEST_P(Gaps, LeaveOutWhatHasTooFewValuesAsIfItWereAbsent) {
  const Matrix inner = sample();
  const Index n = inner.rows();
  const Index p = inner.cols();
  // Row 0 and column 0 are empty. The last row has 3 values, and the last column 4.
  const Matrix framed = matrix_of(n + 2, p + 2, [&](Index t, Index j) -> double {
    if (t == 0 || j == 0) return NAN;
    if (t > n) return j < 4 ? 1.5 : NAN;
    if (j > p) return t < 5 ? 9 * std::sin(t) : NAN;
    return inner(t - 1, j - 1);
  });
  const Model model = expect_agreement(framed);
  EXPECT_EQ(model.summary().sparse_rows, (Indices{0, n + 1}));
  EXPECT_EQ(model.summary().sparse_columns, (Indices{0, p + 1}));
  EXPECT_TRUE(has_warning(
      model, "from what there is, and no correlations: column " + std::to_string(p + 2)));
  EXPECT_TRUE(has_warning(model, "no values, with zero variance: column 1"));
  const Matrix covariance = model.dense(Quantity::covariance);
  EXPECT_LE(relative_error(MatrixView(covariance).block(1, 1, p, p),
                           fit(inner).dense(Quantity::covariance)),
            kAgreement);

  std::vector<double> listed;
  for (Index t = 1; t < 5; ++t) listed.push_back(9 * std::sin(t));
  EXPECT_NEAR(model.parts().mean[p + 1], detail::mean_of(listed), 1e-15);
  EXPECT_NEAR(covariance(p + 1, p + 1), detail::squares_about_mean(listed), 1e-12);
  EXPECT_EQ(covariance(p + 1, 5), 0);
  EXPECT_EQ(covariance(0, 0), 0);
  const std::vector<double> weights = minimum_variance_weights(model);
  EXPECT_EQ(weights.front(), 0);
  EXPECT_EQ(weights.back(), 0);
}

TEST_P(Gaps, LeaveAShortColumnInTheDefaultEstimateAlone) {
  Matrix data = sample();
  for (Index t = 12; t < data.rows(); ++t) data(t, 6) = NAN;
  EXPECT_TRUE(expect_agreement(data).summary().sparse_columns.empty());
  EXPECT_EQ(expect_agreement(data, Options::published()).summary().sparse_columns, Indices{6});
}

TEST_P(Gaps, NeverLeaveAColumnOfAFewCloseValuesRiskless) {
  Matrix data = sample();
  for (Index t = 0; t < data.rows(); ++t) {
    data(t, 3) = t < 3 ? 1 + 1e-9 * std::sin(t) : NAN;
    data(t, 7) = t < 12 ? 0.1 : NAN;
  }
  const std::vector<double> variances = expect_agreement(data).variances();
  EXPECT_NEAR(variances[3] / detail::median_of(variances), 1, 1e-12);
  EXPECT_EQ(variances[7], variances[3]);
}

INSTANTIATE_TEST_SUITE_P(Shapes, Gaps, testing::Values(Shape{60, 97}, Shape{131, 45}), shape_name);

// Few gaps let a round of the filling add many factors at once.
TEST(FewGaps, InABlockHardlyChangeTheError) {
  const Market market = grouped_market(240, {12, 12, 12, 12, 12, 12});
  for (const Index missing : {1, 6, 20}) {
    Matrix data = market.returns;
    for (Index j = 0; j < data.cols(); j += 2) std::fill_n(&data(0, j), missing, NAN);
    EXPECT_NEAR(error_of(expect_agreement(data).dense(Quantity::covariance), market),
                error_of(fit(market.returns).dense(Quantity::covariance), market), 0.02)
        << missing;
  }
}

TEST(GapsInARival, AreRefusedWithTheWayOut) {
  Matrix data = correlated_sample(30, 8);
  for (Index j = 0; j < 8; ++j) data(2, j) = NAN;
  EXPECT_EQ(fit(data, {.method = Method::poet}).summary().sparse_rows, Indices{2});
  data(5, 6) = NAN;
  for (const Method method :
       {Method::flw, Method::poet, Method::sample, Method::ledoit_wolf, Method::qis}) {
    EXPECT_TRUE(throws<DataError>([&] { return fit(data, {.method = method}); },
                                  "column 7; use ipsn, or drop the incomplete rows or columns"));
  }
}

}  // namespace
}  // namespace tailcov::test
