#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <vector>

#include "reference/reference.hpp"

namespace tailcov::detail::reference {
namespace {

// The columns that a chain of nonzero entries joins to this one.
std::vector<Index> component_of(const MatrixXd& matrix, Index col) {
  std::vector<Index> members{col};
  std::vector<bool> is_member(matrix.cols());
  is_member[col] = true;
  for (std::size_t k = 0; k < members.size(); ++k) {
    for (Index i = 0; i < matrix.rows(); ++i) {
      if (matrix(i, members[k]) == 0 || is_member[i]) continue;
      is_member[i] = true;
      members.push_back(i);
    }
  }
  return members;
}

}  // namespace

MatrixXd correlations_of(const MatrixXd& residual) {
  const VectorXd scales =
      residual.diagonal().unaryExpr([](double s) { return s > 0 ? 1 / std::sqrt(s) : 0; });
  MatrixXd correlations = scales.asDiagonal() * residual * scales.asDiagonal();
  correlations.diagonal().setOnes();
  return correlations;
}

bool is_definite(const MatrixXd& residual) {
  MatrixXd shifted = correlations_of(residual);
  shifted.diagonal().setConstant(1 - 0.05);
  return shifted.llt().info() == Eigen::Success;
}

MatrixXd locally_shrunk(const MatrixXd& residual, const MatrixXd& unthresholded) {
  const Index p = residual.cols();
  const Index small = std::min<Index>(20, p / 4);
  MatrixXd off_diagonal = correlations_of(residual);
  off_diagonal.diagonal().setZero();
  const auto is_kept = off_diagonal.array() != 0;
  const Index twins = (is_kept && correlations_of(unthresholded).array().abs() > 0.92).count() / 2;
  if (small < 2 || twins > 10 * p) return residual;

  VectorXd factors = (0.92 / off_diagonal.cwiseAbs().rowwise().maxCoeff().array()).min(1).sqrt();
  std::vector is_done(p, is_kept.count() / 2 > 10 * p);
  for (Index j = 0; j < p; ++j) {
    if (is_done[j]) continue;
    const std::vector<Index> members = component_of(off_diagonal, j);
    for (const Index i : members) is_done[i] = true;
    if (std::ssize(members) > small) continue;
    const double least = 1 + eigenvalues(off_diagonal(members, members))(0);
    for (const Index i : members) factors(i) = least > 0.05 ? 1 : std::sqrt(0.949 / (1 - least));
  }
  MatrixXd result = residual.cwiseProduct(outer(factors, factors));
  result.diagonal() = residual.diagonal();
  return result;
}

}  // namespace tailcov::detail::reference
