#include <algorithm>
#include <cmath>

#include "reference/reference.hpp"

namespace tailcov::detail::reference {

void add_residual_moments(Runtime& runtime, const MatrixXd& u, Index k, Pilot& result) {
  const Index p = u.cols();
  const double n = to_double(u.rows());
  const double omega = 1 / std::sqrt(to_double(p)) + std::sqrt(std::log(to_double(p)) / n);
  result.residual_covariance.resize(p, p);
  result.unit_threshold.resize(p, p);
  result.p_values.resize(p, p);
  const double m = result.parts.summary.effective_rows;
  const VectorXd sds = u.colwise().norm() / std::sqrt(n);
  for (Index j = 0; j < p; ++j) {
    for (Index i = 0; i <= j; ++i) {
      const auto products = u.col(i).array() * u.col(j).array();
      const double s = products.mean();
      const double theta = (products - s).square().sum() / (n - 1);
      result.residual_covariance(i, j) = result.residual_covariance(j, i) = s;
      result.unit_threshold(i, j) = result.unit_threshold(j, i) = omega * std::sqrt(theta);
      const double r2 = std::pow(s / sds(i) / sds(j), 2);
      const double kappa = (products / sds(i) / sds(j)).square().mean() / (1 + 2 * r2);
      const double rows = std::min(n / kappa, m) * (1 - to_double(k) / m);
      result.p_values(i, j) = std::erfc(
          std::sqrt(-std::max(rows - 2.5, 0.0) * std::log1p(-std::min(r2, 1 - 1e-12)) / 2));
    }
    runtime.poll();
  }
}

DenseModel with_residual(const Pilot& pilot, const MatrixXd& residual) {
  DenseModel model{.vectors = pilot.vectors, .values = pilot.values, .residual = residual};
  if (pilot.held_out) {
    const auto& [g, rest, p, sds] = *pilot.held_out;
    const MatrixXd r = correlations_of(residual);
    const VectorXd along = inner(pilot.vectors, times(r, pilot.vectors)).diagonal();
    const double level = rest / std::max(p - g.dot(along), 0.05 * (p - g.sum()));
    model.values = g.cwiseProduct((pilot.values - level * along).cwiseMax(0));
    model.residual = level * r.cwiseProduct(outer(sds, sds));
  }
  if (pilot.units.size() > 0) {
    const VectorXd units = pilot.units / pilot.units.maxCoeff();
    model.vectors = units.asDiagonal() * model.vectors;
    model.residual = model.residual.cwiseProduct(outer(units, units));
  }
  model.residual = model.residual.selfadjointView<Eigen::Lower>();
  return model;
}

ModelParts parts_of(const Pilot& pilot, DenseModel model, bool keep_zeros) {
  ModelParts parts = pilot.parts;
  const double mean_variance = pilot.units.size() > 0 ? model.scatter().diagonal().mean() : 1;
  model.values /= mean_variance;
  model.residual /= mean_variance;
  if (parts.summary.scaled_columns) {
    const std::vector<Index> kept = places_of(model.values.array() > 0);
    MatrixXd loadings =
        model.vectors(Eigen::all, kept) * model.values(kept).cwiseSqrt().asDiagonal();
    if (!kept.empty()) loadings = times(loadings, spectrum(gram(loadings)).vectors);
    const VectorXd falling = VectorXd::LinSpaced(loadings.rows(), to_double(loadings.rows()), 1);
    for (auto column : loadings.colwise()) column *= column.dot(falling) < 0 ? -1 : 1;
    model.values = loadings.colwise().squaredNorm();
    model.vectors = loadings.colwise().normalized();
    const double unit = std::sqrt(mean_variance) * pilot.units.maxCoeff();
    parts.scale *= unit * unit;
    for (double& xi : parts.xi) xi *= unit;
  }
  parts.eigenvalues = to_vector(model.values);
  parts.eigenvectors = to_matrix(model.vectors);
  parts.residual = to_sparse(model.residual, keep_zeros);
  return parts;
}

}  // namespace tailcov::detail::reference
