#include <cmath>

#include "linalg/sparse.hpp"
#include "support/algebra.hpp"
#include "support/markets.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

constexpr Options kHardRule{.factors = 1, .rule = ThresholdRule::hard, .scale_columns = false};

// Columns 2k and 2k + 1 are correlated in the residual, for k below 10.
Matrix market_with_pairs(Index cols) {
  Matrix data = grouped_market(300, {cols}).returns;
  for (Index j = 0; j < 20; j += 2) {
    for (Index t = 0; t < data.rows(); ++t) data(t, j + 1) = 0.7 * (data(t, j) + data(t, j + 1));
  }
  return data;
}

void make_twin(Matrix& data, Index of, Index twin) {
  for (Index t = 0; t < data.rows(); ++t) data(t, twin) = data(t, of) + 0.03 * data(t, twin);
}

double kept_correlation(const Model& model, Index i, Index j) {
  const SparseMatrix& residual = model.parts().residual;
  return detail::entry(residual, i, j) /
         std::sqrt(detail::entry(residual, i, i) * detail::entry(residual, j, j));
}

void expect_no_pair_lost(const Model& model) {
  EXPECT_EQ(model.summary().threshold.used, model.summary().threshold.asked);
  for (Index j = 0; j < 20; j += 2) EXPECT_GT(kept_correlation(model, j, j + 1), 0.5);
  EXPECT_GT(least_correlation_eigenvalue(model.parts().residual), 0.05);
}

TEST(Twins, AreShrunkByJustEnough) {
  Matrix data = market_with_pairs(110);
  make_twin(data, 50, 109);
  make_twin(data, 60, 61);
  make_twin(data, 60, 62);
  const Model model = expect_agreement(data, kHardRule);
  expect_no_pair_lost(model);
  EXPECT_NEAR(kept_correlation(model, 50, 109), 0.949, 1e-12);
  EXPECT_NEAR(kept_correlation(model, 61, 62), 0.949, 2e-3);
}

TEST(Twins, IncludeAFundOfAFewColumns) {
  Matrix data = market_with_pairs(110);
  for (Index t = 0; t < data.rows(); ++t)
    data(t, 53) = (data(t, 50) + data(t, 51) + data(t, 52)) / 3 + 0.01 * data(t, 53);
  expect_no_pair_lost(expect_agreement(data, kHardRule));
}

TEST(Twins, CostNoOtherPairWithinALargeComponent) {
  Matrix data = market_with_pairs(160);
  // A chain of 40 columns, each correlated with the next.
  const Matrix links = gaussian(data.rows(), 41, 5);
  for (Index j = 0; j < 40; ++j) {
    for (Index t = 0; t < data.rows(); ++t) data(t, 50 + j) += links(t, j) + links(t, j + 1);
  }
  make_twin(data, 70, 159);
  const Model model = expect_agreement(data, kHardRule);
  expect_no_pair_lost(model);
  EXPECT_NEAR(kept_correlation(model, 70, 159), 0.92, 1e-12);
}

TEST(Twins, DoNotSpoilCrossValidation) {
  Matrix data = market_with_pairs(60);
  make_twin(data, 50, 59);
  Options options = kHardRule;
  options.threshold = CrossValidated{};
  const Model model = expect_agreement(data, options);
  EXPECT_EQ(model.summary().threshold.used, model.summary().threshold.asked);
}

TEST(Twins, AreNamedIfTheModelLoosensThem) {
  Matrix data = market_with_pairs(110);
  EXPECT_FALSE(has_warning(fit(data), "near-duplicates"));
  make_twin(data, 50, 109);
  // A column that is set aside shifts the indices of the fitted ones.
  for (Index t = 0; t < data.rows(); ++t) data(t, 30) = 1;
  EXPECT_TRUE(has_warning(expect_agreement(data, {.factors = FactorRule::ratio}),
                          "column 51 and column 110 (correlation 1.000, and 0.8"));
  // With so few columns, step VI examines every rank, and so finds the hedge.
  const Model held_out = expect_agreement(data);
  EXPECT_GT(held_out.dense(Quantity::correlation)(50, 109), 0.99);
  EXPECT_FALSE(
      has_warning(fit(data, {.rule = ThresholdRule::hard, .repair = false}), "near-duplicates"));
}

}  // namespace
}  // namespace tailcov::test
