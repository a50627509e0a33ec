#include <cmath>
#include <numbers>

#include "support/algebra.hpp"
#include "support/support.hpp"
#include "util/sizes.hpp"

namespace tailcov::test {
namespace {

class Scoring : public testing::TestWithParam<Shape> {};

// Row 0 is complete, rows 1 and 2 lack one cell in `step`, row 3 has five, and row 4 has none.
void expect_conditioning(const Model& model, Index step) {
  const Index cols = model.dimension();
  Matrix observations = gaussian(5, cols, 3);
  for (Index j = 0; j < cols; ++j) {
    if (j % step == 0) observations(1, j) = observations(2, j) = NAN;
    if (j > 4) observations(3, j) = NAN;
    observations(4, j) = NAN;
  }
  const std::vector<double> distances = model.squared_mahalanobis(observations);
  const std::vector<double> densities = model.log_likelihood(observations);
  const Matrix imputed = model.impute(observations);
  for (Index t = 0; t < 4; ++t) {
    std::vector<Index> seen;
    std::vector<double> deviations;
    for (Index j = 0; j < cols; ++j) {
      if (std::isnan(observations(t, j))) continue;
      seen.push_back(j);
      deviations.push_back(observations(t, j) - model.parts().mean[j]);
    }
    const Matrix covariance = model.block(Quantity::covariance, seen, seen);
    const double distance =
        times(MatrixView(deviations).transposed(), times(inverse(covariance), deviations))(0, 0);
    Matrix means = times(model.block(Quantity::covariance, detail::all_indices(cols), seen),
                         times(inverse(covariance), deviations));
    for (Index j = 0; j < cols; ++j) means(j, 0) += model.parts().mean[j];
    EXPECT_LE(relative_error(MatrixView(imputed).block(t, 0, 1, cols).transposed(), means), 1e-9);
    const double constant = static_cast<double>(seen.size()) * std::log(2 * std::numbers::pi);
    EXPECT_NEAR(distances[t] / distance, 1, 1e-9);
    EXPECT_NEAR(-2 * densities[t] / (distance + log_determinant(covariance) + constant), 1, 1e-9);
  }
  EXPECT_EQ(distances[4], 0);
  EXPECT_EQ(densities[4], 0);
  observations(1, 1) = INFINITY;
  EXPECT_TRUE(throws<DataError>([&] { return model.log_likelihood(observations); }, "not finite"));
}

// For a sparse model, many gaps go by the marginal model, and few by the precision.
TEST_P(Scoring, UsesTheObservedCells) {
  const auto [rows, cols] = GetParam();
  const Model model = fit(correlated_sample(rows, cols), {.threshold = 1.2});
  expect_conditioning(model, 3);
  expect_conditioning(model, 400);
}

TEST(Imputing, NeedsOnlyTheObservedBlockToBeRegular) {
  Matrix data = gaussian(60, 4, 1);
  for (Index t = 0; t < 60; ++t) data(t, 3) = data(t, 0) + data(t, 1);
  const std::vector<double> row{1, 2, 0, NAN};
  EXPECT_NEAR(fit(data, {.method = Method::sample}).impute(MatrixView(row).transposed())(0, 3), 3,
              1e-9);
}

// The second is past the size of a dense factor.
INSTANTIATE_TEST_SUITE_P(Shapes, Scoring, testing::Values(Shape{80, 30}, Shape{40, 1020}),
                         shape_name);

}  // namespace
}  // namespace tailcov::test
