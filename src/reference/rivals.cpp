#include <algorithm>
#include <cmath>
#include <numbers>
#include <variant>

#include "reference/reference.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail::reference {
namespace {

// Sets the mean, xi and scale of the sample covariance, and returns the rows that give its scatter.
MatrixXd standardised(const MatrixXd& data, const VectorXd& mean, ModelParts& parts) {
  const MatrixXd y = data.rowwise() - mean.transpose();
  parts.mean = to_vector(mean);
  parts.xi = to_vector(y.rowwise().norm() / std::sqrt(to_double(y.cols())));
  parts.scale = y.squaredNorm() / to_double(y.size());
  parts.summary.effective_rows = to_double(y.rows());
  return y / std::sqrt(parts.scale);
}

MatrixXd kendall_tau_b(Runtime& runtime, const MatrixXd& data) {
  MatrixXd sums = MatrixXd::Zero(data.cols(), data.cols());
  for (Index t = 1; t < data.rows(); ++t) {
    const MatrixXd signs = (data.topRows(t).rowwise() - data.row(t)).cwiseSign();
    sums += gram(signs);
    runtime.poll();
  }
  const VectorXd scales = sums.diagonal().cwiseSqrt().cwiseInverse();
  return scales.asDiagonal() * sums * scales.asDiagonal();
}

Pilot flw_pilot(Runtime& runtime, const MatrixXd& data, const Options& options, Index k) {
  const double n = to_double(data.rows());
  const double p = to_double(data.cols());
  const VectorXd ones = VectorXd::Ones(data.rows());
  Pilot result;
  const HuberMeans huber = huber_means(data, ones, options.huber, std::min(std::log(n * p), n / 2));
  result.parts.summary.huber_multiple = huber.multiple;
  const MatrixXd squares =
      standardised(data, VectorXd::Map(huber.means.data(), data.cols()), result.parts).cwiseAbs2();
  const HuberLevel level =
      std::holds_alternative<double>(options.huber) ? Automatic{} : options.huber;
  const std::vector<double> robust =
      huber_means(squares, ones, level, std::min(std::log(n), n / 2)).means;
  VectorXd d(data.cols());
  for (Index j = 0; j < d.size(); ++j) {
    d(j) = std::sqrt(robust[j] > 1e-12 * squares.col(j).mean() ? robust[j] : squares.col(j).mean());
  }
  MatrixXd pilot = d.asDiagonal() *
                   (std::numbers::pi / 2 * kendall_tau_b(runtime, data)).array().sin().matrix() *
                   d.asDiagonal();
  result.parts.scale *= pilot.trace() / p;
  pilot *= p / pilot.trace();

  const MatrixXd gamma =
      spectrum(spatial_kendall(runtime, centred(data), options.kendall_block)).vectors.leftCols(k);
  result.values = spectrum(pilot).values.head(k);
  result.vectors = gamma;
  const MatrixXd projection = MatrixXd::Identity(data.cols(), data.cols()) - outer(gamma, gamma);
  MatrixXd& s = result.residual_covariance =
      times(times(projection, pilot), projection).selfadjointView<Eigen::Lower>();
  s.diagonal() = s.diagonal().cwiseMax(0.001 * pilot.diagonal());
  const VectorXd sds = s.diagonal().cwiseSqrt();
  result.unit_threshold = outer(sds, sds);
  result.unit_threshold *= 1 / std::sqrt(p) + std::sqrt(std::log(p) / n);
  return result;
}

MatrixXd ledoit_wolf(const MatrixXd& x, const MatrixXd& sample) {
  const MatrixXd identity = MatrixXd::Identity(x.cols(), x.cols());
  double spread = 0;
  for (const auto row : x.rowwise()) spread += (gram(row) - sample).squaredNorm();
  const double share =
      std::min(1.0, spread / to_double(x.rows() * x.rows()) / (sample - identity).squaredNorm());
  return (1 - share) * sample + share * identity;
}

MatrixXd qis(const MatrixXd& sample, Index freedom) {
  const Index p = sample.cols();
  const Index q = std::min(p, freedom);
  const double c = to_double(p) / to_double(freedom);
  const double h = std::pow(std::min(c * c, 1 / (c * c)), 0.35) / std::pow(to_double(p), 0.35);
  const auto [values, vectors] = spectrum(sample);
  if (values(q - 1) <= 1e-14 * values(0)) throw DataError("qis needs data of full rank");
  const Eigen::ArrayXd a = values.head(q).cwiseInverse();
  VectorXd d(p);
  for (Index i = 0; i < q; ++i) {
    const Eigen::ArrayXd e = (a - a(i)).square() + h * h * a.square();
    const double t = (a * (a - a(i)) / e).mean();
    const double m = t * t + std::pow((h * a.square() / e).mean(), 2);
    d(i) = 1 / (a(i) * (p > q ? m : (1 - c) * (1 - c) + 2 * c * (1 - c) * t + c * c * m));
  }
  if (p > q) d.tail(p - q).setConstant(1 / ((c - 1) * a.mean()));
  return outer(vectors * (d * sample.trace() / d.sum()).asDiagonal(), vectors);
}

}  // namespace

Index published_factor_count(Runtime& runtime, const MatrixXd& data, Options options) {
  options.scale_columns = false;
  options.reweight = 0;
  return ipsn_pilot(runtime, data, options).vectors.cols();
}

Pilot pilot(Runtime& runtime, const MatrixXd& data, const Options& options) {
  const MethodTraits traits = traits_of(options.method);
  if (traits.self_normalises) return ipsn_pilot(runtime, data, options);
  const auto* given = std::get_if<Index>(&options.factors);
  const Index k = given != nullptr ? *given : published_factor_count(runtime, data, options);
  if (traits.has_dense_pilot) return flw_pilot(runtime, data, options, k);
  Pilot result;
  const MatrixXd x = standardised(data, data.colwise().mean(), result.parts);
  const auto [values, vectors] = spectrum(gram(x) / to_double(x.rows()));
  result.values = values.head(k);
  result.vectors = vectors.leftCols(k);
  add_residual_moments(runtime, less_projection(x, result.vectors), k, result);
  return result;
}

ModelParts shrinkage_estimate(const MatrixXd& data, Method method) {
  ModelParts parts{.eigenvectors = Matrix(data.cols(), 0)};
  const MatrixXd x = standardised(data, data.colwise().mean(), parts);
  MatrixXd scatter = gram(x) / to_double(x.rows());
  if (method == Method::ledoit_wolf) scatter = ledoit_wolf(x, scatter);
  if (method == Method::qis) {
    scatter = qis(scatter, x.rows() - 1);
    parts.scale *= to_double(x.rows()) / to_double(x.rows() - 1);
  }
  parts.residual = to_sparse(scatter.selfadjointView<Eigen::Lower>());
  parts.summary.threshold.pairs = (std::ssize(parts.residual.values) - x.cols()) / 2;
  return parts;
}

}  // namespace tailcov::detail::reference
