// The fast path against the reference, on each instruction set or GPU under test.

#include <algorithm>
#include <cmath>

#include "linalg/sparse.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

class AgreementBySize : public testing::TestWithParam<Shape> {};

TEST_P(AgreementBySize, WithDefaultOptions) {
  expect_agreement(correlated_sample(GetParam().rows, GetParam().cols));
}

TEST_P(AgreementBySize, WithAGivenFactorAndADenseResidual) {
  const Model model = expect_agreement(correlated_sample(GetParam().rows, GetParam().cols, 2),
                                       {.factors = 1, .threshold = 0.01, .repair = false});
  EXPECT_GT(model.summary().threshold.pairs, 0);
}

INSTANTIATE_TEST_SUITE_P(Shapes, AgreementBySize,
                         testing::Values(Shape{60, 150}, Shape{163, 301}, Shape{33, 101},
                                         Shape{6, 400},                                // wide
                                         Shape{97, 97}, Shape{64, 65}, Shape{65, 64},  // square
                                         Shape{300, 41}, Shape{601, 57}, Shape{259, 170},
                                         Shape{40, 2}, Shape{4, 3}),
                         shape_name);

// The reference's result is dense even where the others' is low rank, so the matrices are compared.
TEST_P(AgreementBySize, OfTheShrinkageRivals) {
  const Matrix data = correlated_sample(GetParam().rows, GetParam().cols);
  for (const Method method : {Method::sample, Method::ledoit_wolf, Method::qis}) {
    const Model expected = fit(data, {.method = method}, reference_context());
    for (const Context& context : contexts_under_test()) {
      const Model model = fit(data, {.method = method}, context);
      EXPECT_LE(
          relative_error(model.dense(Quantity::covariance), expected.dense(Quantity::covariance)),
          kAgreement);
      EXPECT_LE(relative_error(model.parts().xi, expected.parts().xi), kAgreement);
      EXPECT_EQ(model.factors() == 0,
                data.cols() <= data.rows() || model.parts().residual.values[0] == 1);
    }
  }
}

struct Named {
  const char* name;
  Options options;
};

class AgreementByOptions : public testing::TestWithParam<Named> {};

TEST_P(AgreementByOptions, Wide) {
  expect_agreement(correlated_sample(50, 110, 3), GetParam().options);
}

TEST_P(AgreementByOptions, Tall) {
  expect_agreement(correlated_sample(140, 52, 4), GetParam().options);
}

INSTANTIATE_TEST_SUITE_P(
    Options, AgreementByOptions,
    testing::Values(
        Named{"Ratio", {.factors = FactorRule::ratio}},
        Named{"Growth", {.factors = FactorRule::growth}}, Named{"NoFactors", {.factors = 0}},
        Named{"TenFactors", {.factors = 10}},
        Named{"Hard", {.threshold = 0.5, .rule = ThresholdRule::hard}},
        Named{"Scad", {.threshold = 0.3, .rule = ThresholdRule::scad}},
        Named{"ZeroRepaired", {.threshold = 0.0}},
        Named{"ZeroUnrepaired", {.threshold = 0.0, .repair = false}},
        Named{"FewPairs", {.threshold = 0.2, .max_pairs = 40}}, Named{"NoPairs", {.max_pairs = 0}},
        Named{"CvThreshold", {.threshold = CrossValidated{}}},
        Named{"CvFewPairs", {.threshold = CrossValidated{}, .max_pairs = 30}},
        Named{"CvHuber", {.huber = CrossValidated{}}}, Named{"GivenHuber", {.huber = 0.4}},
        Named{"TinyHuber", {.huber = 1e-4}}, Named{"HugeHuber", {.huber = 1e300}},
        Named{"HalfLife", {.half_life = 25}}, Named{"ShortHalfLife", {.half_life = 2}},
        Named{"Blend", {.threshold = CrossValidated{}, .blend = 0.5}},
        Named{"TwoHalfLives", {.half_life = 50, .short_half_life = 10}},
        Named{"AsPublished", Options::published()},
        Named{"AsPublishedCv",
              as_published({.threshold = CrossValidated{}, .half_life = 40, .blend = 0.2})},
        Named{"Unscaled", {.scale_columns = false}},
        Named{"ScaledCv",
              {.threshold = CrossValidated{}, .huber = 0.4, .blend = 0.2, .scale_columns = true}},
        Named{"Reweighted", {.half_life = 60, .reweight = 3}},
        Named{"ReweightedNoFactors", {.factors = 0, .scale_columns = true, .reweight = 2}},
        Named{"Poet", {.method = Method::poet}},
        Named{"PoetCv", {.method = Method::poet, .factors = 2, .threshold = CrossValidated{}}},
        Named{"Flw", {.method = Method::flw}},
        Named{"FlwCv",
              {.method = Method::flw,
               .factors = 3,
               .threshold = CrossValidated{},
               .huber = CrossValidated{}}},
        Named{"FlwFewPairs",
              {.method = Method::flw, .factors = 0, .threshold = 0.3, .max_pairs = 50}},
        Named{"Everything",
              {.factors = FactorRule::growth,
               .threshold = CrossValidated{},
               .rule = ThresholdRule::scad,
               .huber = CrossValidated{},
               .half_life = 40}}),
    [](const auto& test) { return test.param.name; });

// Past a thousand columns the repair is by Lanczos.
TEST(Agreement, OnARepairOfManyColumns) {
  const Model model = expect_agreement(correlated_sample(30, 1030),
                                       {.threshold = 1.25, .rule = ThresholdRule::hard});
  EXPECT_TRUE(model.summary().threshold.raised_for_definiteness);
}

// Tyler's iteration and the CPU's recheck each take long columns in bands of rows.
TEST(Agreement, OnColumnsOfSeveralBands) {
  const Model model =
      expect_agreement(correlated_sample(4500, 7), {.threshold = 0.1, .kendall_block = 16});
  EXPECT_GT(model.summary().reweight_steps, 0);
  EXPECT_GT(model.summary().threshold.pairs, 4);
}

// Under the soft rule an entry is s - C t. Fits at two values of C therefore give the C at which it
// reaches 0.
TEST(Agreement, OnEntriesWithinAMillionthOfTheirThreshold) {
  const Matrix data = correlated_sample(70, 120);
  const auto residual_at = [&](double constant) {
    return fit(data, as_published({.threshold = constant, .repair = false}), reference_context())
        .parts()
        .residual;
  };
  const SparseMatrix raw = residual_at(0);
  const SparseMatrix shrunk = residual_at(0.8);
  int tried = 0;
  for (Index row = 0; row < 120; row += 17) {
    const Index col = shrunk.columns[shrunk.row_starts[row]];
    if (col == row) continue;
    const double s = detail::entry(raw, row, col);
    const double critical = 0.8 * s / (s - detail::entry(shrunk, row, col));
    for (const double margin : {-1e-6, 1e-6, -1e-9, 1e-9}) {
      const Model model = expect_agreement(data, as_published({.threshold = critical * (1 + margin),
                                                               .rule = ThresholdRule::hard,
                                                               .repair = false}));
      EXPECT_EQ(detail::entry(model.parts().residual, row, col) != 0, margin < 0);
    }
    ++tried;
  }
  EXPECT_GE(tried, 4);
}

// By default these rows would be dealt into blocks.
TEST(Agreement, OnAllPairsOfSeveralTilesOfRows) {
  expect_agreement(correlated_sample(601, 57), Options::published());
}

class AwkwardRows : public testing::TestWithParam<Shape> {
 protected:
  static Matrix sample() { return correlated_sample(GetParam().rows, GetParam().cols, 5); }

  // Row `to` becomes row `from`, plus noise of this size.
  static void copy_row(Matrix& data, Index from, Index to, double noise) {
    const Matrix jitter = gaussian(1, data.cols(), to);
    for (Index j = 0; j < data.cols(); ++j) data(to, j) = data(from, j) + noise * jitter(0, j);
  }
};

TEST_P(AwkwardRows, EqualAndNearlyEqual) {
  Matrix data = sample();
  copy_row(data, 0, data.rows() - 1, 0);
  copy_row(data, 3, 4, 0);
  copy_row(data, 7, 20, 1e-3);
  copy_row(data, 7, data.rows() - 2, 1e-6);
  expect_agreement(data);
}

// The training rows' pairs are summed once, for both fits.
TEST_P(AwkwardRows, OnEitherSideOfCrossValidationsSplit) {
  Matrix data = correlated_sample(2 * GetParam().rows, GetParam().cols, 5);
  copy_row(data, 3, 4, 0);
  copy_row(data, 7, 20, 1e-5);
  copy_row(data, 7, data.rows() - 2, 1e-6);
  expect_agreement(data,
                   as_published({.factors = FactorRule::growth, .threshold = CrossValidated{}}));
}

TEST_P(AwkwardRows, MoreNearPairsThanRows) {
  Matrix data = sample();
  for (Index t = 1; t < 22; ++t) copy_row(data, 0, t, t % 2 == 0 ? 1e-4 : 1e-5);
  expect_agreement(data, {.factors = 3});
}

// Every pair within a cluster is near, and one cluster has a far tighter one inside it.
TEST_P(AwkwardRows, InDistantClusters) {
  Matrix data = sample();
  for (Index t = 2; t < 12; ++t) copy_row(data, 1, t, 1e-4);
  for (Index j = 0; j < data.cols(); ++j) {
    for (Index t = data.rows() / 2; t < data.rows(); ++t) data(t, j) += 1e4;
  }
  const Context reference = reference_context();
  for (const Context& context : contexts_under_test()) {
    EXPECT_LE(relative_error(spatial_kendall_eigenpairs(data, 4, context).vectors,
                             spatial_kendall_eigenpairs(data, 4, reference).vectors),
              kAgreement);
  }
}

TEST_P(AwkwardRows, OneAHundredMillionTimesTheRest) {
  for (const Index row : {Index{0}, GetParam().rows - 1}) {
    Matrix data = sample();
    for (Index j = 0; j < data.cols(); ++j) data(row, j) *= 1e8;
    expect_agreement(data);
  }
}

TEST_P(AwkwardRows, OneThatTheFactorsExplain) {
  Matrix data = sample();
  const Matrix factors = spatial_kendall_eigenpairs(data, 1).vectors;
  const HuberMeans huber = huber_means(data);
  for (Index j = 0; j < data.cols(); ++j) data(9, j) = huber.means[j] + 0.3 * factors(j, 0);
  expect_agreement(data, {.factors = 3});
  const Model model = expect_agreement(data, as_published({.factors = 3}));
  EXPECT_EQ(model.summary().floored_rows, std::vector<Index>{9});
  EXPECT_TRUE(has_warning(model, "row 10"));
}

TEST_P(AwkwardRows, MostlyZerosInAColumn) {
  Matrix data = sample();
  for (Index t = 0; t < data.rows(); ++t) {
    if (t % 5 != 0) data(t, 2) = 0;
    if (t > 1) data(t, 3) = 0;
    data(t, 5) = data(t, 4);
  }
  expect_agreement(data);
  expect_agreement(data, {.method = Method::flw, .factors = 2});
}

TEST_P(AwkwardRows, InThePublicStatistics) {
  Matrix data = sample();
  copy_row(data, 3, 4, 0);
  copy_row(data, 7, data.rows() - 1, 1e-6);
  const Context reference = reference_context();
  for (const Context& context : contexts_under_test()) {
    EXPECT_LE(relative_error(spatial_kendall(data, context), spatial_kendall(data, reference)),
              kAgreement);
    EXPECT_LE(relative_error(spatial_kendall_eigenpairs(data, 4, context).vectors,
                             spatial_kendall_eigenpairs(data, 4, reference).vectors),
              kAgreement);
    EXPECT_LE(relative_error(huber_means(data, {.z = 1.5}, context).means,
                             huber_means(data, {.z = 1.5}, reference).means),
              kAgreement);
    EXPECT_EQ(count_factors(data, FactorRule::edge, context),
              count_factors(data, FactorRule::edge, reference));
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, AwkwardRows, testing::Values(Shape{50, 90}, Shape{290, 55}),
                         [](const auto& test) { return test.index == 0 ? "Wide" : "Tall"; });

}  // namespace
}  // namespace tailcov::test
