#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "reference/reference.hpp"

namespace tailcov::detail::reference {

namespace {

MatrixXd with_fixed_signs(MatrixXd vectors) {
  for (auto vector : vectors.colwise()) {
    if (-vector.minCoeff() > vector.maxCoeff()) vector *= -1;
  }
  return vectors;
}

}  // namespace

MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a * b; }
MatrixXd inner(const MatrixXd& a, const MatrixXd& b) { return a.transpose() * b; }
MatrixXd outer(const MatrixXd& a, const MatrixXd& b) { return a * b.transpose(); }

std::vector<double> to_vector(const VectorXd& values) { return {values.begin(), values.end()}; }

Matrix to_matrix(const MatrixXd& matrix) {
  Matrix result(matrix.rows(), matrix.cols());
  std::copy_n(matrix.data(), matrix.size(), result.data());
  return result;
}

Spectrum spectrum(const MatrixXd& symmetric) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(symmetric);
  return {.values = solver.eigenvalues().reverse(),
          .vectors = with_fixed_signs(solver.eigenvectors().rowwise().reverse())};
}

VectorXd eigenvalues(const MatrixXd& symmetric) {
  return Eigen::SelfAdjointEigenSolver<MatrixXd>(symmetric, Eigen::EigenvaluesOnly).eigenvalues();
}

VectorXd solved(const MatrixXd& a, const VectorXd& b) { return a.llt().solve(b); }

MatrixXd spatial_kendall(Runtime& runtime, const MatrixXd& data, std::optional<Index> block) {
  const Index n = data.rows();
  const Index blocks = block && n > data.cols() ? (n - 1) / *block + 1 : 1;
  MatrixXd sum = MatrixXd::Zero(data.cols(), data.cols());
  Index pairs = 0;
  for (Index t = blocks; t < n; ++t) {
    MatrixXd directions(data.cols(), t / blocks);
    for (Index s = t % blocks; s < t; s += blocks, ++pairs) {
      const VectorXd d = data.row(s) - data.row(t);
      const double sizes = data.row(s).squaredNorm() + data.row(t).squaredNorm();
      directions.col(s / blocks) = d * (d.squaredNorm() > 1e-24 * sizes ? 1 / d.norm() : 0);
    }
    sum += outer(directions, directions);
    runtime.report(to_double(t * t) / to_double(n * n));
  }
  return sum / to_double(pairs);
}

}  // namespace tailcov::detail::reference
