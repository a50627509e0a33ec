#include "api/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "util/random.hpp"
#include "util/sizes.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Gamma Lambda Gamma'. Rounding can turn the vectors of two close eigenvalues, but not change this.
Matrix low_rank_part(const ModelParts& parts) {
  const Matrix& vectors = parts.eigenvectors;
  Matrix part(vectors.rows(), vectors.rows());
  for (Index k = 0; k < vectors.cols(); ++k) {
    for (Index j = 0; j < part.cols(); ++j) {
      for (Index i = 0; i < part.rows(); ++i)
        part(i, j) += parts.eigenvalues[k] * vectors(j, k) * vectors(i, k);
    }
  }
  return part;
}

}  // namespace

Matrix synthetic_sample(Index rows, Index cols) {
  Random random(1);
  Matrix data(rows, cols);
  for (Index t = 0; t < rows; ++t) {
    const double size = std::pow(random.uniform(), -1 / 2.5);
    const double market = random.normal();
    const double sector = random.normal();
    double noise = 0;
    for (Index j = 0; j < cols; ++j) {
      noise = random.normal() + (j % 3 == 0 ? 0 : 0.7 * noise);
      data(t, j) = to_double(j % 5) + size * (market + sector * std::sin(to_double(j)) + noise);
    }
  }
  return data;
}

void Difference::add(const char* part, const MatrixView& actual, const MatrixView& expected) {
  bool comparable = actual.rows() == expected.rows() && actual.cols() == expected.cols();
  double error = 0;
  double size = 0;
  for (Index j = 0; j < actual.cols() && comparable; ++j) {
    for (Index i = 0; i < actual.rows(); ++i) {
      comparable = comparable && std::isfinite(actual(i, j));
      error = std::max(error, std::abs(actual(i, j) - expected(i, j)));
      size = std::max(size, std::abs(expected(i, j)));
    }
  }
  add_exact(part, comparable);
  if (error > 0) record(part, error / size);
}

void Difference::add_exact(const char* part, bool same) {
  if (!same) record(part, INFINITY);
}

void Difference::record(const char* part, double error) {
  if (error <= error_) return;
  part_ = part;
  error_ = error;
}

std::string Difference::fault() const {
  if (error_ <= kTolerance) return {};
  if (std::isinf(error_)) return fmt::format("a difference in {}", part_);
  return fmt::format("an error of {:.2g} in {}", error_, part_);
}

// The parts are compared in the order of the fit's steps, so that if several mismatch outright, the
// earliest is named.
Difference compare(const ModelParts& actual, const ModelParts& expected) {
  Difference difference;
  difference.add("the means", actual.mean, expected.mean);
  difference.add("xi", actual.xi, expected.xi);
  difference.add("the eigenvalues", actual.eigenvalues, expected.eigenvalues);
  difference.add("the factors", low_rank_part(actual), low_rank_part(expected));
  difference.add("the scale", std::vector{actual.scale}, std::vector{expected.scale});
  difference.add_exact(
      "the pairs that survive",
      actual.summary.threshold.pairs_lost == expected.summary.threshold.pairs_lost &&
          actual.residual.row_starts == expected.residual.row_starts &&
          actual.residual.columns == expected.residual.columns);
  difference.add("the residual", actual.residual.values, expected.residual.values);
  return difference;
}

}  // namespace tailcov::detail
