#include <algorithm>
#include <cmath>

#include "reference/reference.hpp"

namespace tailcov::detail::reference {
namespace {

// Row i of the result is the ridge regression of the observed cells of z's row i on the matching
// rows of the design.
MatrixXd regress(const MatrixXd& z, const Mask& seen, const MatrixXd& design,
                 const VectorXd& ridge) {
  MatrixXd result(z.rows(), design.cols());
  for (Index i = 0; i < z.rows(); ++i) {
    const std::vector<Index> at = places_of(seen.row(i).transpose());
    const MatrixXd a = design(at, Eigen::all);
    const VectorXd b = z(i, at).transpose();
    result.row(i) = solved(gram(a) + MatrixXd(ridge.asDiagonal()), inner(a, b));
  }
  return result;
}

// The root mean square of each row's observed cells, or 1 if that is 0. The others must hold 0.
VectorXd root_mean_squares_of_rows(const MatrixXd& z, const Mask& seen) {
  const Eigen::ArrayXd squares = z.rowwise().squaredNorm();
  return (squares > 0).select((squares / seen.cast<double>().rowwise().sum()).sqrt(), 1);
}

}  // namespace

std::vector<Index> places_of(const Mask& column) {
  std::vector<Index> places;
  for (Index t = 0; t < column.size(); ++t) {
    if (column(t, 0)) places.push_back(t);
  }
  return places;
}

Filled filled(const MatrixXd& y) {
  const double n = to_double(y.rows());
  const double p = to_double(y.cols());
  const Mask seen = !y.array().isNaN();
  if (seen.all()) return {.values = y, .coverage = VectorXd::Ones(y.rows())};

  // z is y with its rows and columns scaled to mean square 1: y = diag(a) z diag(b).
  MatrixXd z = seen.select(y, 0);
  VectorXd a = VectorXd::Ones(y.rows());
  VectorXd b = VectorXd::Ones(y.cols());
  const auto balance = [&](const VectorXd& by_row) {
    z = by_row.cwiseInverse().asDiagonal() * z;
    const VectorXd by_column =
        root_mean_squares_of_rows(seen.select(z, 0).transpose(), seen.transpose());
    z = z * by_column.cwiseInverse().asDiagonal();
    a = a.cwiseProduct(by_row);
    b = b.cwiseProduct(by_column);
  };
  for (int sweep = 0; sweep < 3; ++sweep) balance(root_mean_squares_of_rows(z, seen));
  const Eigen::ArrayXd log_variances = 2 * b.array().log();
  const VectorXd shares = (log_variances - log_variances.mean()).exp().max(0.1).min(10);

  MatrixXd low_rank;
  const auto refit = [&](Index k) {
    const Spectrum components = spectrum(gram(z) / n);
    const VectorXd lambda = components.values.head(k);
    const double noise = std::max(1 - lambda.sum() / p, 0.01);
    const MatrixXd scores =
        regress(z, seen, components.vectors.leftCols(k), noise * lambda.cwiseInverse());
    // The loadings are drawn toward their mean over the columns.
    const Eigen::RowVectorXd typical = components.vectors.leftCols(k).colwise().mean();
    const VectorXd ridge = noise * p / (1 - p * typical.array().square()).max(0.01);
    const MatrixXd rest = z.colwise() - VectorXd(outer(scores, typical));
    const MatrixXd loadings =
        regress(rest.transpose(), seen.transpose(), scores, ridge).rowwise() + typical;
    low_rank = outer(scores, loadings);
    z = seen.select(z, low_rank);
  };
  const auto cap = std::min<Index>(std::min(y.rows() - 1, y.cols()) / 2, 20);
  Index k = 0;
  const double edge = 1.1 * std::pow(1 + std::sqrt(p / n), 2);
  const double growth =
      std::max(2.0, n / (2 * (n - seen.cast<double>().colwise().sum().minCoeff())));
  while (k < cap) {
    const VectorXd values = eigenvalues(gram(z) / n).reverse();
    if (values(k) <= edge) break;
    const Index most = std::min(static_cast<Index>(growth * std::max(to_double(k), 0.5)), cap);
    k = (values.head(most).array() > std::max(edge, values(k) / growth)).count();
    refit(k);
  }
  if (k > 0) {
    balance(root_mean_squares_of_rows(z - low_rank, seen).cwiseMax(0.1));
    refit(k);
    refit(k);
  }
  return {.values = seen.select(y, a.asDiagonal() * z * b.asDiagonal()),
          .coverage = times(seen.cast<double>(), shares) / shares.sum()};
}

}  // namespace tailcov::detail::reference
