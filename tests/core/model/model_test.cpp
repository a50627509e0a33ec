#include <cmath>
#include <iostream>
#include <map>
#include <numeric>

#include "core/threshold/definiteness.hpp"
#include "support/algebra.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"
#include "util/random.hpp"
#include "util/sizes.hpp"

namespace tailcov::test {
namespace {

using detail::to_double;

// Three strong factors, and a residual with about `degree` random neighbours for each column.
// Column j's sd is multiplied by sd(j).
ModelParts random_parts(Index size, Index degree, const std::function<double(Index)>& sd) {
  detail::Random random(size);
  std::vector<std::map<Index, double>> rows(size);
  for (Index k = 0; k < size * degree / 2; ++k) {
    const auto i = static_cast<Index>(random.uniform() * to_double(size));
    const auto j = static_cast<Index>(random.uniform() * to_double(size));
    rows[i][j] = rows[j][i] =
        0.3 * random.sign() / std::sqrt(to_double(degree + 2)) * sd(i) * sd(j);
  }
  ModelParts parts = simulate({.rows = 1, .cols = size}).truth.parts();
  parts.residual = {};
  parts.scale = 2.5;
  for (Index i = 0; i < size; ++i) {
    rows[i][i] = sd(i) * sd(i);
    for (const auto& [j, value] : rows[i]) {
      parts.residual.columns.push_back(j);
      parts.residual.values.push_back(value);
    }
    parts.residual.row_starts.push_back(std::ssize(parts.residual.values));
    parts.mean[i] = random.normal();
    for (Index k = 0; k < 3; ++k) parts.eigenvectors(i, k) *= sd(i);
  }
  return parts;
}

double mild_sd(Index j) { return 1 + to_double(j % 4); }

Matrix covariance_by_definition(const ModelParts& parts) {
  const Index size = std::ssize(parts.mean);
  Matrix sum = matrix_of(size, size, [&](Index i, Index j) {
    double value = 0;
    for (Index k = 0; k < parts.eigenvectors.cols(); ++k) {
      value += parts.eigenvalues[k] * parts.eigenvectors(i, k) * parts.eigenvectors(j, k);
    }
    return parts.scale * value;
  });
  const SparseMatrix& residual = parts.residual;
  for (Index i = 0; i < size; ++i) {
    for (Index at = residual.row_starts[i]; at < residual.row_starts[i + 1]; ++at) {
      sum(i, residual.columns[at]) += parts.scale * residual.values[at];
    }
  }
  return sum;
}

double solve_residual(const Model& model, const Matrix& targets) {
  return frobenius_norm(minus(model.multiply(model.solve(targets)), targets)) /
         frobenius_norm(targets);
}

struct Route {
  const char* name;
  Index size;
  Index degree;
  bool exact_determinant;
};

class ModelByRoute : public testing::TestWithParam<Route> {
 protected:
  static Model model_with(const std::function<double(Index)>& sd) {
    return Model(random_parts(GetParam().size, GetParam().degree, sd));
  }
};

TEST_P(ModelByRoute, MultipliesSolvesAndMeasures) {
  const Model model = model_with(mild_sd);
  const Index size = model.dimension();
  const Matrix covariance = covariance_by_definition(model.parts());
  const Matrix vectors = gaussian(size, 3, 1);
  EXPECT_LE(relative_error(model.dense(Quantity::covariance), covariance), 1e-14);
  const Matrix images = times(covariance, vectors);
  EXPECT_LE(relative_error(model.multiply(vectors), images), 1e-13);
  EXPECT_LE(solve_residual(model, vectors), 1e-10);

  // The distance of mean + Cv is v'Cv.
  const Matrix observations =
      matrix_of(3, size, [&](Index t, Index j) { return model.parts().mean[j] + images(j, t); });
  const std::vector<double> distances = model.squared_mahalanobis(observations);
  const Matrix expected = times(MatrixView(vectors).transposed(), images);
  for (Index t = 0; t < 3; ++t) EXPECT_NEAR(distances[t] / expected(t, t), 1, 1e-9);
}

TEST_P(ModelByRoute, WritesTheSameIntoTheCallersMemory) {
  const Model model = model_with(mild_sd);
  const Matrix vectors = gaussian(model.dimension(), 3, 1);
  Matrix result(model.dimension(), 3);
  model.multiply_into(vectors, result.data());
  EXPECT_EQ(relative_error(result, model.multiply(vectors)), 0);
  model.solve_into(vectors, result.data());
  EXPECT_EQ(relative_error(result, model.solve(vectors)), 0);
  const MatrixView observations = MatrixView(vectors).transposed();
  std::vector<double> distances(3);
  model.squared_mahalanobis_into(observations, distances.data());
  EXPECT_EQ(distances, model.squared_mahalanobis(observations));
  EXPECT_THROW(model.solve_into(vectors, nullptr), ArgumentError);
}

// A program of release 1.1 edits the parts that it knows of, and leaves the others.
TEST(PartsOfAFit, MayBeCutDownToFewerRowsAndVariables) {
  const ModelParts whole = fit(correlated_sample(200, 30)).parts();
  ASSERT_EQ(whole.held_out_distances.size(), 200);
  ASSERT_GT(whole.q_values.value_or(std::vector<PairQValue>{}).size(), 1);

  ModelParts parts = whole;
  parts.xi.clear();
  const Model without_rows(parts);
  EXPECT_TRUE(without_rows.parts().held_out_distances.empty());
  EXPECT_TRUE(without_rows.parts().q_values.has_value());

  parts = whole;
  parts.mean.resize(2);
  parts.eigenvalues.clear();
  parts.eigenvectors = Matrix(2, 0);
  parts.residual = {.row_starts = {0, 1, 2}, .columns = {0, 1}, .values = {1, 1}};
  const Model two_variables(parts);
  EXPECT_EQ(two_variables.parts().held_out_distances, whole.held_out_distances);
  EXPECT_FALSE(two_variables.parts().q_values.has_value());
}

TEST_P(ModelByRoute, HasTheLogDeterminantWithinItsError) {
  const Model model = model_with(mild_sd);
  const auto [value, error] = model.log_determinant();
  EXPECT_EQ(error == 0, GetParam().exact_determinant);
  EXPECT_LT(error, 1);
  EXPECT_NEAR(value, log_determinant(covariance_by_definition(model.parts())), 4 * error + 1e-8);
}

TEST_P(ModelByRoute, SolvesWhenColumnScalesDifferWidely) {
  const auto sd = [](Index j) { return std::pow(10.0, j % 13 - 6); };
  const Model model = model_with(sd);
  const Model unit = model_with([](Index) { return 1.0; });
  const Matrix targets = gaussian(model.dimension(), 1, 2);
  const auto scaled = [&](const Matrix& column) {
    return matrix_of(column.rows(), 1, [&](Index j, Index) { return column(j, 0) * sd(j); });
  };
  EXPECT_LE(relative_error(scaled(model.solve(scaled(targets))), unit.solve(targets)), 1e-9);
}

TEST_P(ModelByRoute, LeavesOutAColumnOfNoVariance) {
  const Model model = model_with([](Index j) { return j == 5 ? 0.0 : 1.0; });
  Matrix targets = gaussian(model.dimension(), 1, 2);
  EXPECT_EQ(model.solve(targets)(5, 0), 0);
  targets(5, 0) = 0;
  EXPECT_LE(solve_residual(model, targets), 1e-10);
  EXPECT_TRUE(std::isfinite(model.log_determinant().value));
}

// Woodbury divides by that column's residual variance.
TEST_P(ModelByRoute, SolvesWhenTheFactorsExplainAColumn) {
  for (const double sd : {1e-12, 0.0}) {
    ModelParts parts = random_parts(GetParam().size, GetParam().degree,
                                    [&](Index j) { return j == 5 ? sd : 1.0; });
    parts.eigenvectors(5, 0) = 0.1;
    EXPECT_LE(solve_residual(Model(parts), gaussian(GetParam().size, 1, 3)), 1e-10);
  }
}

TEST_P(ModelByRoute, RefusesAnIndefiniteMatrix) {
  ModelParts parts = random_parts(GetParam().size, GetParam().degree, mild_sd);
  for (Index i = 0; i < GetParam().size; ++i) {
    for (Index at = parts.residual.row_starts[i]; at < parts.residual.row_starts[i + 1]; ++at) {
      if (parts.residual.columns[at] != i) parts.residual.values[at] *= 8;
    }
  }
  const Model model(parts);
  EXPECT_TRUE(throws<NumericalError>([&] { return model.solve(gaussian(model.dimension(), 1, 1)); },
                                     "positive definite"));
  EXPECT_TRUE(throws<NumericalError>([&] { return model.log_determinant(); }, "positive definite"));
}

INSTANTIATE_TEST_SUITE_P(Routes, ModelByRoute,
                         testing::Values(Route{"DenseFactor", 300, 10, true},
                                         Route{"SparseFactor", 1200, 2, true},
                                         Route{"Iterative", 2400, 60, false}),
                         [](const auto& test) { return test.param.name; });

TEST(Model, BlocksArePartsOfTheWhole) {
  const Model model = fit(correlated_sample(50, 70));
  const std::vector<Index> rows{69, 3, 3, 4};
  const std::vector<Index> cols{4, 0, 68};
  using enum Quantity;
  for (const Quantity quantity : {covariance, scatter, precision, residual}) {
    const Matrix whole = model.dense(quantity);
    EXPECT_EQ(relative_error(MatrixView(whole).transposed(), whole), 0);
    EXPECT_LE(
        relative_error(model.block(quantity, rows, cols),
                       matrix_of(4, 3, [&](Index i, Index j) { return whole(rows[i], cols[j]); })),
        1e-12);
    EXPECT_EQ(model.block(quantity, {}, cols).rows(), 0);
  }
  EXPECT_LE(relative_error(model.dense(precision), inverse(model.dense(covariance))), 1e-10);
  EXPECT_DOUBLE_EQ(model.dense(covariance)(1, 2), model.parts().scale * model.dense(scatter)(1, 2));
}

TEST(Model, AWholePrecisionMatchesSingleSolves) {
  const Model model(random_parts(1100, 8, mild_sd));
  const std::vector<Index> col{17};
  EXPECT_LE(relative_error(column_of(model.dense(Quantity::precision), 17),
                           model.block(Quantity::precision, detail::all_indices(1100), col)),
            1e-9);
}

TEST(Model, WithoutAThresholdIsSoundOnlyForTallData) {
  const Options raw{.threshold = 0.0, .repair = false};
  EXPECT_LE(solve_residual(fit(correlated_sample(200, 50), raw), gaussian(50, 1, 1)), 1e-10);
  const Model wide = fit(correlated_sample(20, 50), raw);
  EXPECT_TRUE(throws<NumericalError>([&] { return wide.log_determinant(); }, "singular"));
}

TEST(Model, RefusesWhatDoesNotFit) {
  const ModelParts valid = random_parts(20, 4, mild_sd);
  const auto refused = [&](const std::function<void(ModelParts&)>& damage, const char* words) {
    ModelParts parts = valid;
    damage(parts);
    return throws<ArgumentError>([&] { return Model(parts); }, words);
  };
  EXPECT_TRUE(refused([](ModelParts& parts) { parts.mean.pop_back(); }, "p x K"));
  EXPECT_TRUE(refused([](ModelParts& parts) { parts.scale = NAN; }, "scale"));
  EXPECT_TRUE(refused([](ModelParts& parts) { parts.residual.columns[3] = 20; }, "sparse row"));
  EXPECT_TRUE(refused(
      [](ModelParts& parts) {
        std::iota(parts.residual.values.begin(), parts.residual.values.end(), 1);
      },
      "symmetric"));
  const Model model(valid);
  EXPECT_TRUE(throws<ArgumentError>([&] { return model.solve(Matrix(19, 1)); }, "20 variables"));
  EXPECT_TRUE(throws<DataError>([&] { return model.solve(std::vector(20, HUGE_VAL)); }, "finite"));
  const std::vector<Index> outside{20};
  EXPECT_TRUE(throws<ArgumentError>(
      [&] { return model.block(Quantity::scatter, outside, outside); }, "index 20"));
}

TEST(Lanczos, TellsWhichSideOfTheBoundALoneEigenvalueIsOn) {
  constexpr Index kSize = 20'000;
  for (const double margin : {-1e-2, -1e-7, 1e-7, 1e-2}) {
    const auto diagonal = [&](detail::ConstBlock vector, detail::Block result) {
      for (Index j = 0; j < kSize; ++j) {
        result.data[j] =
            vector.data[j] * (j == 77 ? 0.05 + margin : 0.06 + 30 * to_double(j) / kSize);
      }
    };
    on_each_backend([&](detail::Backend& backend) {
      EXPECT_EQ(detail::lanczos_finds_all_above(backend, diagonal, kSize, 0.05), margin > 0)
          << margin;
    });
  }
}

// p^2 is past 32 bits, and the dense matrix would take 80 GB.
TEST(LargeModel, FitsAndSolvesAHundredThousandColumns) {
  const Context context({.memory_budget = 700'000'000});
  const Model model = fit(simulate({.rows = 48, .cols = 100'000}).data, {}, context);
  EXPECT_GT(model.summary().threshold.pairs, 100'000);
  for (const Matrix& target : {gaussian(100'000, 1, 1), copy_of(std::vector(100'000, 1.0)),
                               copy_of(column_of(model.parts().eigenvectors, 0))}) {
    const double residual = solve_residual(model, target);
    std::cout << "relative residual " << residual << '\n';
    EXPECT_LE(residual, 1e-10);
  }
}

}  // namespace
}  // namespace tailcov::test
