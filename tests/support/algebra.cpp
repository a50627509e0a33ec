#include "support/algebra.hpp"

#include <Eigen/Cholesky>
#include <cmath>

#include "reference/reference.hpp"

namespace tailcov::test {
namespace {

using detail::reference::to_matrix;
using Eigen::MatrixXd;

MatrixXd to_eigen(const MatrixView& view) {
  MatrixXd matrix(view.rows(), view.cols());
  for (Index j = 0; j < view.cols(); ++j) {
    for (Index i = 0; i < view.rows(); ++i) matrix(i, j) = view(i, j);
  }
  return matrix;
}

}  // namespace

Matrix times(const MatrixView& left, const MatrixView& right) {
  return to_matrix(to_eigen(left) * to_eigen(right));
}

Matrix minus(const Matrix& left, const Matrix& right) {
  return to_matrix(to_eigen(left) - to_eigen(right));
}

Matrix inverse(const Matrix& matrix) {
  return to_matrix(to_eigen(matrix).llt().solve(MatrixXd::Identity(matrix.rows(), matrix.rows())));
}

double frobenius_norm(const Matrix& matrix) { return to_eigen(matrix).norm(); }

double log_determinant(const Matrix& positive_definite) {
  return 2 * to_eigen(positive_definite).llt().matrixLLT().diagonal().array().log().sum();
}

std::vector<double> eigenvalues(const Matrix& symmetric) {
  const Eigen::VectorXd values = detail::reference::eigenvalues(to_eigen(symmetric));
  return {values.begin(), values.end()};
}

double relative_frobenius_error(const Matrix& estimate, const Matrix& truth) {
  const Eigen::LLT<MatrixXd> factor(to_eigen(truth));
  const MatrixXd half = factor.matrixL().solve(to_eigen(minus(estimate, truth))).transpose();
  return factor.matrixL().solve(half).norm() / std::sqrt(static_cast<double>(truth.rows()));
}

}  // namespace tailcov::test
