// Estimates against the true covariance. Agreement with the reference cannot show a fault in the
// method itself.

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numeric>

#include "support/algebra.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"

namespace tailcov::test {
namespace {

// The paper's figure is a mean of 100 runs with this sd. Ours must be within three standard errors
// of the difference, and the half unit of its last printed digit.
void expect_papers_mean(const char* name, const std::vector<double>& runs, double mean, double sd) {
  const auto count = static_cast<double>(runs.size());
  const double ours = std::reduce(runs.begin(), runs.end()) / count;
  std::cout << name << ": " << ours << " over " << count << " runs; the paper has " << mean << '\n';
  EXPECT_NEAR(ours, mean, 3 * sd * std::sqrt(1 / count + 1.0 / 100) + 0.0005);
}

class LargeAccuracy : public testing::TestWithParam<double> {};

TEST_P(LargeAccuracy, OnThePapersDesign) {
  const double epsilon = GetParam();
  std::vector<double> scatter_errors;
  std::vector<double> inverse_errors;
  for (std::uint64_t run = 0; run < 60; ++run) {
    const auto [data, truth] =
        simulate({.epsilon = epsilon, .seed = run + (epsilon < 1 ? 0 : 1000)});
    const Model model = fit(data, Options::published());
    EXPECT_EQ(model.factors(), 3);
    const Matrix scatter = model.dense(Quantity::scatter);
    scatter_errors.push_back(relative_frobenius_error(scatter, truth.dense(Quantity::scatter)));
    const std::vector<double> spectrum =
        eigenvalues(minus(inverse(scatter), truth.dense(Quantity::precision)));
    inverse_errors.push_back(std::max(-spectrum.front(), spectrum.back()));
  }
  expect_papers_mean("scatter", scatter_errors, 0.242, 0.009);
  expect_papers_mean("inverse", inverse_errors, 1.023, 0.21);
}

TEST_P(LargeAccuracy, OfTheDefaultOnThePapersDesign) {
  constexpr int kRuns = 60;
  double error = 0;
  for (std::uint64_t run = 0; run < kRuns; ++run) {
    const auto [data, truth] = simulate({.epsilon = GetParam(), .seed = run});
    const Model model = fit(data);
    EXPECT_LE(model.factors(), 6);
    EXPECT_GT(model.summary().self_normalisation, 0.9);
    error +=
        relative_frobenius_error(model.dense(Quantity::scatter), truth.dense(Quantity::scatter)) /
        kRuns;
  }
  std::cout << "scatter: " << error << '\n';
  EXPECT_LE(error, 0.245);
}

// 30% of the columns lack up to four fifths of their rows, which is 12% of all cells.
TEST_P(LargeAccuracy, WithColumnsThatStartLateOrEndEarly) {
  constexpr int kRuns = 20;
  double error = 0;
  for (std::uint64_t run = 0; run < kRuns; ++run) {
    auto [data, truth] = simulate({.epsilon = GetParam(), .seed = run});
    for (Index j = 0; j < 150; ++j) {
      const Index missing = 1 + j * 200 / 150;
      std::fill_n(&data(j % 2 == 0 ? 0 : 250 - missing, j), missing, NAN);
    }
    const Model model = fit(data);
    EXPECT_LE(model.factors(), 6);
    error +=
        relative_frobenius_error(model.dense(Quantity::scatter), truth.dense(Quantity::scatter)) /
        kRuns;
  }
  std::cout << "scatter, with gaps: " << error << '\n';
  EXPECT_LE(error, 0.30);
}

INSTANTIATE_TEST_SUITE_P(Epsilon, LargeAccuracy, testing::Values(2.0, 0.2));

TEST(LargeXi, IsWithinATenthOfTheTruthInEveryRow) {
  for (const Index factors : {3, 0}) {
    const auto [data, truth] = simulate({.cols = 20'000, .factors = factors});
    const Model model = fit(data);
    EXPECT_EQ(model.summary().strong_factors, factors);
    double worst = 0;
    for (Index t = 0; t < data.rows(); ++t) {
      worst = std::max(worst, std::abs(model.parts().xi[t] / truth.parts().xi[t] - 1));
    }
    std::cout << factors << " factors: the worst xi is off by " << worst << '\n';
    EXPECT_LT(worst, 0.1);
  }
}

TEST(LargeXi, CollapsesUnderASpareFactorWithAWarning) {
  const auto [data, truth] = simulate({.rows = 100, .cols = 20'000});
  const Model model = fit(data, {.factors = 4});
  EXPECT_TRUE(has_warning(model, "too large"));
  ASSERT_EQ(model.summary().latched_rows.size(), 1);
  const Index row = model.summary().latched_rows[0];
  EXPECT_LT(model.parts().xi[row], truth.parts().xi[row] / 2);
  EXPECT_FALSE(has_warning(fit(data, {.factors = 3}), "too large"));
}

// The repair's definition: C is the first of 1, 1.1, 1.1^2, ... at which the residual, scaled to a
// unit diagonal, has no eigenvalue below 0.05 and keeps at most 200 p pairs.
TEST(LargeGenes, NeedTheRepair) {
  const std::filesystem::path file = TAILCOV_SHARED_DIR "/data/genes.csv";
  if (!std::filesystem::exists(file)) GTEST_SKIP() << file << " is absent";
  const Table table = read_table(file);
  const Model model = fit(table.values, {}, Context({.memory_budget = 300'000'000}), table.labels);
  EXPECT_EQ(model.summary().rows, 181);
  EXPECT_EQ(model.dimension(), 12'533);
  EXPECT_TRUE(model.summary().threshold.raised_for_definiteness);

  const auto unrepaired = [&](int k) {
    return fit(table.values, {.threshold = std::pow(1.1, k), .repair = false});
  };
  const auto is_acceptable = [](const Model& candidate) {
    return candidate.summary().threshold.pairs <= 200 * candidate.dimension() &&
           least_correlation_eigenvalue(candidate.parts().residual) >= 0.05;
  };
  int k = 0;
  while (!is_acceptable(unrepaired(k))) ++k;
  EXPECT_DOUBLE_EQ(model.summary().threshold.used, std::pow(1.1, k));
  EXPECT_EQ(model.parts().residual.columns, unrepaired(k).parts().residual.columns);

  const std::vector ones(model.dimension(), 1.0);
  EXPECT_LE(relative_error(model.multiply(model.solve(ones)), ones), 1e-9);
}

TEST(Simulate, HasTheCovarianceThatItClaims) {
  const auto [data, truth] = simulate({.rows = 100'000, .cols = 6, .epsilon = 6});
  const Matrix products = times(MatrixView(data).transposed(), data);
  const Matrix covariance =
      matrix_of(6, 6, [&](Index i, Index j) { return products(i, j) / 100'000; });
  const Matrix expected = truth.dense(Quantity::covariance);
  EXPECT_LT(relative_frobenius_error(covariance, expected), 0.02);
  const std::vector<double> spectrum = eigenvalues(expected);
  EXPECT_NEAR(std::reduce(spectrum.begin(), spectrum.end()), 6, 1e-12);
}

TEST(Simulate, RepeatsForASeed) {
  EXPECT_EQ(relative_error(simulate({.seed = 7}).data, simulate({.seed = 7}).data), 0);
  EXPECT_GT(relative_error(simulate({.seed = 7}).data, simulate({.seed = 8}).data), 0.1);
}

TEST(HalfLife, FollowsAChangeOfRegime) {
  const Simulation before = simulate({.rows = 400, .cols = 80, .seed = 1});
  const Simulation after = simulate({.rows = 400, .cols = 80, .seed = 2});
  const Matrix data = matrix_of(800, 80, [&](Index t, Index j) {
    return t < 400 ? before.data(t, j) : after.data(t - 400, j);
  });
  const auto error_with = [&](const Options& options) {
    return relative_frobenius_error(fit(data, options).dense(Quantity::scatter),
                                    after.truth.dense(Quantity::scatter));
  };
  EXPECT_LT(error_with({.half_life = 60}), error_with({}) / 3);
}

}  // namespace
}  // namespace tailcov::test
