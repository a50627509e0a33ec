// Tests of the rivals other than their agreement with the reference and with other packages.

#include <cmath>

#include "core/statistics/marginal_kendall.hpp"
#include "support/algebra.hpp"
#include "support/support.hpp"
#include "util/moments.hpp"

namespace tailcov::test {
namespace {

using detail::to_double;

double tau_b(const Matrix& data, Index i, Index j) {
  double both = 0;
  double first = 0;
  double second = 0;
  const auto sign = [&](Index s, Index t, Index col) {
    return data(s, col) == data(t, col) ? 0 : std::copysign(1, data(s, col) - data(t, col));
  };
  for (Index s = 0; s < data.rows(); ++s) {
    for (Index t = 0; t < s; ++t) {
      both += sign(s, t, i) * sign(s, t, j);
      first += std::abs(sign(s, t, i));
      second += std::abs(sign(s, t, j));
    }
  }
  return both / std::sqrt(first * second);
}

Matrix marginal_kendall(const Matrix& data) {
  detail::Runtime runtime{Context()};
  return detail::marginal_kendall(runtime, detail::block_of(data));
}

TEST(MarginalKendall, IsTauBWithAndWithoutTies) {
  for (const Index rows : {2, 15, 16, 17, 256, 257, 700}) {
    const Matrix noise = gaussian(rows, 6, rows);
    const Matrix data = matrix_of(rows, 6, [&](Index t, Index j) {
      const double value = noise(t, j) + noise(t, 0);
      if (t < 2) return to_double(t) * 50;
      return j < 2 ? value : std::round(value * to_double(j - 2));
    });
    EXPECT_LE(relative_error(marginal_kendall(data),
                             matrix_of(6, 6, [&](Index i, Index j) { return tau_b(data, i, j); })),
              1e-14)
        << rows;
  }
}

// Rotating a sequence by k places reverses the order of k (n - k) of its pairs.
TEST(MarginalKendall, CountsPastSixteenBits) {
  for (const Index rows : {4096, 4097, 65'535, 70'001}) {
    const Index turn = 1234;
    const Matrix data =
        matrix_of(rows, 2, [&](Index t, Index j) { return to_double((t + j * turn) % rows); });
    EXPECT_NEAR(marginal_kendall(data)(1, 0),
                1 - 4 * to_double(turn * (rows - turn)) / to_double(rows * (rows - 1)), 1e-14);
  }
}

TEST(Rivals, KeepTheFactorsThatIpsnWould) {
  const Matrix data = correlated_sample(80, 130);
  for (const FactorRule rule : {FactorRule::edge, FactorRule::ratio}) {
    for (const Method method : {Method::poet, Method::flw}) {
      EXPECT_EQ(fit(data, {.method = method, .factors = rule}).factors(),
                count_factors(data, rule));
    }
  }
}

TEST(Rivals, Zl11IsIpsnWithNoFactors) {
  const Matrix data = correlated_sample(60, 90);
  EXPECT_LE(relative_error(
                zl11_xi(data),
                fit(data, {.factors = 0, .scale_columns = false}, reference_context()).parts().xi),
            kAgreement);
}

TEST(Rivals, ASingularSampleCovarianceSaysSo) {
  for (const Index cols : {30, 31, 1200}) {
    const Model model = fit(correlated_sample(30, cols), {.method = Method::sample});
    EXPECT_TRUE(throws<NumericalError>([&] { return model.solve(std::vector(cols, 1.0)); },
                                       "sample covariance is singular"));
  }
}

// Past a thousand columns a solve goes through Woodbury's identity, here with eigenvalues of both
// signs.
TEST(Rivals, WideShrinkageIsLowRankPlusTheIdentityAndCanBeSolved) {
  const Matrix data = gaussian(25, 1100, 3);
  for (const Method method : {Method::ledoit_wolf, Method::qis}) {
    const Model model = fit(data, {.method = method});
    EXPECT_EQ(model.parts().residual.values.size(), 1100);
    EXPECT_EQ(model.parts().eigenvalues.back() < 0, method == Method::qis);
    const Matrix dense = model.dense(Quantity::covariance);
    const Matrix targets = gaussian(1100, 2, 4);
    EXPECT_LE(relative_error(times(dense, model.solve(targets)), targets), 1e-10);
    EXPECT_NEAR(model.log_determinant().value, log_determinant(dense), 1e-8);
  }
}

TEST(Rivals, RefuseWhatTheyCannotDo) {
  Matrix data = correlated_sample(40, 10);
  EXPECT_TRUE(throws<ArgumentError>(
      [&] { return fit(data, {.method = Method::poet, .half_life = 9}); }, "for ipsn alone"));
  EXPECT_TRUE(throws<ArgumentError>(
      [&] { return fit(data, {.method = Method::flw, .blend = 0.5}); }, "for ipsn alone"));
  EXPECT_TRUE(throws<ArgumentError>([&] { return fit(data, {.blend = 1}); }, "below 1"));
  for (Index t = 0; t < 40; ++t) data(t, 1) = data(t, 0);
  EXPECT_TRUE(throws<DataError>([&] { return fit(data, {.method = Method::qis}); }, "full rank"));
}

TEST(Blend, MixesTheRawResidualInOrSaysThatItCouldNot) {
  const Matrix data = correlated_sample(90, 60);
  const auto residual = [&](const Options& options) {
    return fit(data, as_published(options)).dense(Quantity::residual);
  };
  const Matrix sparse = residual({});
  const Matrix raw = residual({.threshold = 0.0, .repair = false});
  EXPECT_LE(relative_error(
                residual({.blend = 0.3}),
                matrix_of(60, 60,
                          [&](Index i, Index j) { return 0.7 * sparse(i, j) + 0.3 * raw(i, j); })),
            1e-12);
  const Model limited = fit(data, as_published({.blend = 0.3, .max_pairs = 1769}));
  EXPECT_EQ(relative_error(limited.dense(Quantity::residual), sparse), 0);
  EXPECT_TRUE(has_warning(limited, "blend was left out"));
}

TEST(Sample, KeepsEveryVarianceBesideAColumnInFarLargerUnits) {
  Matrix data = gaussian(30, 70, 1);
  for (Index t = 0; t < 30; ++t) data(t, 4) *= 1e9;
  const std::vector<double> variances = fit(data, {.method = Method::sample}).variances();
  for (Index j = 0; j < 70; ++j)
    EXPECT_NEAR(variances[j] * 30 / detail::squares_about_mean(column_of(data, j)), 1, 1e-9) << j;
}

TEST(Study, RepeatsFromItsSeedOnAnyThreads) {
  const StudyOptions options{.runs = 3, .rows = 40, .cols = 60};
  const auto last_error = [](const Study& result) {
    return result.estimates.rows.back().cells.back().mean;
  };
  const Study result = study(options, Context({.threads = 1}));
  EXPECT_EQ(last_error(study(options, Context({.threads = 3}))), last_error(result));
  EXPECT_NE(last_error(study({.runs = 3, .seed = 2, .rows = 40, .cols = 60})), last_error(result));
  EXPECT_FALSE(result.pilots.rows[0].cells[0].paper_mean);
}

TEST(LargeStudy, AgreesWithThePaperOnIpsnsScatter) {
  const Study result = study({.runs = 12});
  for (const Index row : {0, 3}) {
    for (const Index column : {0, 2, 4})
      EXPECT_LT(std::abs(result.pilots.rows[row].cells[column].distance.value_or(9)), 3);
    for (const Index column : {0, 2, 4, 6})
      EXPECT_LT(std::abs(result.estimates.rows[row].cells[column].distance.value_or(9)), 3);
  }
  // FLW's error of the scatter's inverse, which the paper has at 1.5 and 4.8.
  EXPECT_LT(result.estimates.rows[1].cells[4].mean, 2);
  EXPECT_LT(result.estimates.rows[4].cells[4].mean, 6);
}

}  // namespace
}  // namespace tailcov::test
