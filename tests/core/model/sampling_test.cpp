// Draws from models that are too large for a dense factor.

#include <cmath>

#include "linalg/kernels/kernels.hpp"
#include "linalg/square_root.hpp"
#include "support/algebra.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

constexpr Index kCols = 1024;

TEST(SparseSquareRoot, TimesItsTransposeIsTheMatrix) {
  Matrix data = correlated_sample(200, kCols);
  for (Index t = 0; t < data.rows(); ++t) data(t, 5) = 1;
  const Model model = fit(data, {.threshold = 0.5, .rule = ThresholdRule::hard});
  detail::Runtime runtime{Context()};
  const detail::SparseSquareRoot root(runtime, model.parts().residual);
  Matrix transpose(kCols, kCols);
  for (Index first = 0; first < kCols; first += detail::dense::kSparsePanel) {
    Matrix panel = matrix_of(detail::dense::kSparsePanel, kCols,
                             [&](Index i, Index j) { return first + i == j ? 1 : 0; });
    root.apply(runtime, detail::block_of(panel));
    for (Index j = 0; j < kCols; ++j) {
      for (Index i = 0; i < panel.rows(); ++i) transpose(first + i, j) = panel(i, j);
    }
  }
  EXPECT_LE(relative_error(times(MatrixView(transpose).transposed(), transpose),
                           model.dense(Quantity::residual)),
            2e-6);
}

// The variance of 20,000 draws has a standard error of 1%.
void expect_variances_along(const Model& model, const Matrix& directions) {
  const Matrix scores = times(model.sample(20'000), directions);
  const Matrix centres = times(MatrixView(model.parts().mean).transposed(), directions);
  const Matrix expected = times(MatrixView(directions).transposed(), model.multiply(directions));
  for (Index k = 0; k < directions.cols(); ++k) {
    double squares = 0;
    for (Index t = 0; t < scores.rows(); ++t) squares += std::pow(scores(t, k) - centres(0, k), 2);
    EXPECT_NEAR(squares / 20'000 / expected(k, k), 1, 0.04) << k;
  }
}

TEST(Sampling, HasTheCovarianceEvenWithNegativeEigenvalues) {
  ModelParts parts = fit(correlated_sample(200, kCols), as_published({.factors = 3})).parts();
  expect_variances_along(Model(parts), gaussian(kCols, 5, 2));
  const Matrix solved = times(inverse(Model(parts).dense(Quantity::residual)), parts.eigenvectors);
  parts.eigenvalues[2] = -0.8 / times(MatrixView(parts.eigenvectors).transposed(), solved)(2, 2);
  expect_variances_along(Model(parts), solved);
}

TEST(Sampling, ServesASingularCovariance) {
  for (const Index cols : {Index{40}, kCols})
    expect_variances_along(fit(gaussian(20, cols, 1), {.method = Method::sample}),
                           gaussian(cols, 3, 2));
}

TEST(Sampling, IsTheSameOnAnyThreadsAndRefusesBadArguments) {
  const Model model = fit(correlated_sample(60, kCols));
  EXPECT_EQ(relative_error(model.sample(50, 5, 1, Context({.threads = 1})),
                           model.sample(50, 5, 1, Context({.threads = 3}))),
            0);
  EXPECT_EQ(model.sample(0).rows(), 0);
  EXPECT_TRUE(throws<ArgumentError>([&] { return model.sample(5, 2); }, "above 2"));
  EXPECT_TRUE(throws<ArgumentError>([&] { return model.sample(-1); }, "-1"));
}

}  // namespace
}  // namespace tailcov::test
