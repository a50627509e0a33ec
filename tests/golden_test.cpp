// Against other packages' outputs; golden/README.md has their sources and the tolerances.

#include <cmath>

#include "core/sparse.hpp"
#include "core/survivors.hpp"
#include "support/algebra.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"

namespace tailcov::test {
namespace {

class Golden : public testing::TestWithParam<std::string> {
 protected:
  static Matrix file(const std::string& suffix = "") {
    return copy_of(read_table(TAILCOV_TESTS_DIR "/golden/" + GetParam() + suffix + ".csv").values);
  }

  static std::vector<Context> contexts() {
    std::vector all = contexts_under_test();
    all.push_back(reference_context());
    return all;
  }

  // Step V alone, on the residuals that POET would have.
  static void expect_thresholded(double constant, ThresholdRule rule, const std::string& suffix) {
    const Matrix residuals = principal_residuals(file(), 3);
    on_each_backend([&](detail::Backend& backend) {
      detail::Survivors survivors({.rungs = {constant}, .max_pairs = 1'000'000});
      survivors.collect(backend, detail::uploaded(backend, residuals));
      Matrix dense(residuals.cols(), residuals.cols());
      detail::add_to(survivors.correlations(0, rule)->release_rescaled(survivors.residual_sds()),
                     detail::block_of(dense));
      EXPECT_LE(relative_error(dense, file(suffix)), 1e-10) << suffix;
    });
  }
};

TEST_P(Golden, SpatialKendall) {
  for (const Context& context : contexts()) {
    EXPECT_LE(relative_error(spatial_kendall(file(), context), file("_sscov")), 1e-12);
  }
}

TEST_P(Golden, SpatialKendallEigenpairs) {
  const Matrix expected = file("_sscov");
  const std::vector<double> ascending = eigenvalues(expected);
  for (const Context& context : contexts()) {
    const Eigenpairs pairs = spatial_kendall_eigenpairs(file(), 5, context);
    EXPECT_LE(relative_error(pairs.values, std::vector(ascending.rbegin(), ascending.rbegin() + 5)),
              1e-12);
    const Matrix stretched = matrix_of(expected.rows(), 5, [&](Index j, Index k) {
      return pairs.vectors(j, k) * pairs.values[k];
    });
    EXPECT_LE(relative_error(times(expected, pairs.vectors), stretched), 1e-12);
    EXPECT_NEAR(frobenius_norm(pairs.vectors), std::sqrt(5.0), 1e-12);
  }
}

TEST_P(Golden, HuberMeansAndLevels) {
  const Matrix data = file();
  for (const Context& context : contexts()) {
    const HuberMeans huber = huber_means(data, {.z = std::log(data.rows())}, context);
    EXPECT_LE(relative_error(MatrixView(huber.means).transposed(), file("_huber_mean")), 1e-8);
    EXPECT_LE(relative_error(MatrixView(huber.levels).transposed(), file("_huber_tau")), 1e-8);
  }
}

TEST_P(Golden, FactorCount) {
  for (const Context& context : contexts()) {
    EXPECT_EQ(count_factors(file(), FactorRule::ratio, context), file("_factor_count")(0, 0));
  }
}

TEST_P(Golden, ThresholdRules) {
  using enum ThresholdRule;
  expect_thresholded(0.5, soft, "_poet_soft_sigmau");
  expect_thresholded(0.5, hard, "_poet_hard_sigmau");
  expect_thresholded(0.5, scad, "_poet_scad_sigmau");
  expect_thresholded(0.15, scad, "_poet_scad_c015_sigmau");
}

INSTANTIATE_TEST_SUITE_P(Files, Golden, testing::Values("tall", "wide"),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace tailcov::test
