// The blocked algorithms, at sizes where they are used, against their definitions and LAPACK.

#include <cmath>

#include "linalg/blas.hpp"
#include "linalg/dense.hpp"
#include "linalg/inertia.hpp"
#include "linalg/tridiagonal_form.hpp"
#include "support/algebra.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

Matrix wishart(Index size, Index rank) {
  const Matrix factor = gaussian(size, rank, 1);
  return times(factor, MatrixView(factor).transposed());
}

// The algorithms must read only the lower triangle.
Matrix lower_of(const Matrix& matrix) {
  return matrix_of(matrix.rows(), matrix.cols(),
                   [&](Index i, Index j) { return i >= j ? matrix(i, j) : 7; });
}

std::vector<double> eigenvalues_of(Matrix matrix) {
  Matrix vectors(matrix.rows(), matrix.rows());
  return blas::syevr(block_of(matrix), block_of(vectors));
}

void expect_eigenpairs(const Matrix& matrix) {
  const Index size = matrix.rows();
  const std::vector<double> expected = eigenvalues_of(matrix);
  const double norm = std::max({expected.front(), -expected.back(), 1e-300});
  for (const InstructionSet instructions : instruction_sets()) {
    Runtime runtime{Context({.instructions = instructions})};
    for (const Index count : {std::min<Index>(3, size), size / 2 + 1, size}) {
      Matrix scratch = lower_of(matrix);
      Matrix vectors(size, count);
      const std::vector<double> values =
          dense::eigenpairs_by_reduction(runtime, block_of(scratch), block_of(vectors));
      const Matrix images = times(matrix, vectors);
      double error = 0;
      for (Index k = 0; k < count; ++k) {
        error += std::pow((values[k] - expected[k]) / norm, 2);
        for (Index i = 0; i < size; ++i)
          error += std::pow((images(i, k) - values[k] * vectors(i, k)) / norm, 2);
      }
      EXPECT_LE(std::sqrt(error), 1e-12) << size << ' ' << count;
      EXPECT_LE(
          relative_error(times(MatrixView(vectors).transposed(), vectors),
                         matrix_of(count, count, [](Index i, Index j) { return i == j ? 1 : 0; })),
          1e-11);
    }
  }
}

TEST(Eigenpairs, ByReductionAreThoseOfLapack) {
  for (const Index size : {1, 2, 7, 16, 17, 33, 161}) expect_eigenpairs(wishart(size, 2 * size));
}

TEST(Eigenpairs, MayBeRepeatedOrNearlySo) {
  expect_eigenpairs(wishart(64, 30));
  expect_eigenpairs(Matrix(9, 9));
  expect_eigenpairs(matrix_of(40, 40, [](Index i, Index j) { return i == j ? 2 : 1; }));
  // Wilkinson's matrices, whose leading pairs agree to 3, 8 and 15 digits.
  for (const Index half : {4, 7, 10}) {
    expect_eigenpairs(matrix_of(2 * half + 1, 2 * half + 1, [&](Index i, Index j) {
      return to_double(i == j ? std::abs(i - half) : Index{std::abs(i - j) == 1 ? 1 : 0});
    }));
  }
}

TEST(Eigenpairs, MayHaveAnyScaleOrZeroPivots) {
  const Matrix plain = wishart(30, 60);
  for (const double scale : {1e-140, 1e140}) {
    expect_eigenpairs(matrix_of(30, 30, [&](Index i, Index j) { return scale * plain(i, j); }));
  }
  expect_eigenpairs(matrix_of(
      30, 30, [&](Index i, Index j) { return plain(i, j) * std::pow(2, -to_double(i + j)); }));
  expect_eigenpairs(matrix_of(12, 12, [](Index i, Index j) { return i == j ? to_double(i) : 0; }));
  expect_eigenpairs(
      matrix_of(11, 11, [](Index i, Index j) { return std::abs(i - j) == 1 ? 1 : 0; }));
}

TEST(Inertia, CountsTheEigenvaluesAboveABound) {
  Runtime runtime{Context()};
  const Matrix matrix = wishart(700, 300);
  const std::vector<double> values = eigenvalues_of(matrix);
  // The last bound makes the first diagonal block singular.
  const double of_block =
      eigenvalues_of(matrix_of(128, 128, [&](Index i, Index j) { return matrix(i, j); }))[5];
  for (const double bound :
       {2 * values[0], values[4] * (1 - 1e-8), values[200] * (1 + 1e-8), 1.0, of_block}) {
    Matrix scratch = lower_of(matrix);
    EXPECT_EQ(dense::count_eigenvalues_above(runtime, block_of(scratch), bound),
              std::ranges::count_if(values, [&](double value) { return value > bound; }));
  }
}

// The small diagonal forces a 2 x 2 pivot, whose determinant is 0.1 x 0.5 - 4.
TEST(Ldlt, GivesTheInertiaAndTheDeterminant) {
  Matrix matrix(3, 3);
  matrix(0, 0) = 0.1;
  matrix(1, 0) = 2;
  matrix(1, 1) = 0.5;
  matrix(2, 2) = -3;
  const std::vector<int> pivots = blas::sytrf(block_of(matrix));
  ASSERT_LT(pivots[0], 0);
  EXPECT_EQ(dense::positive_pivots(block_of(matrix), pivots), 1);
  EXPECT_NEAR(dense::log_abs_determinant(block_of(matrix), pivots), std::log(3.95 * 3), 1e-14);
}

TEST(SymmetricTimes, IsThePlainProduct) {
  for (const InstructionSet instructions : instruction_sets()) {
    Runtime runtime{Context({.instructions = instructions})};
    for (const Index size : {3, 8, 21, 1099}) {
      const Matrix matrix = wishart(size, 4);
      const Matrix vector = gaussian(size, 1, 2);
      Matrix result(size, 1);
      dense::symmetric_times(runtime, block_of(lower_of(matrix)), vector.data(), result.data());
      EXPECT_LE(relative_error(result, times(matrix, vector)), 1e-13);
    }
  }
}

TEST(LowerProduct, IsThePlainOneForOperandsInEitherOrder) {
  const Matrix left = gaussian(301, 130, 1);
  const Matrix right = gaussian(130, 301, 2);
  const Matrix left_flipped = copy_of(MatrixView(left).transposed());
  const Matrix right_flipped = copy_of(MatrixView(right).transposed());
  const Matrix start = gaussian(301, 301, 3);
  const Matrix whole = times(left, right);
  const Matrix expected =
      matrix_of(301, 301, [&](Index i, Index j) { return 2 * whole(i, j) - start(i, j); });
  for (const InstructionSet instructions : instruction_sets()) {
    Runtime runtime{Context({.instructions = instructions})};
    for (const Operand a : {Operand(block_of(left)), transposed(block_of(left_flipped))}) {
      for (const Operand b : {Operand(block_of(right)), transposed(block_of(right_flipped))}) {
        Matrix result = start;
        dense::lower_product(runtime, a, b, block_of(result), {.alpha = 2, .beta = -1});
        EXPECT_LE(relative_error(lower_of(result), lower_of(expected)), 1e-13);
      }
    }
  }
}

}  // namespace
}  // namespace tailcov::test
