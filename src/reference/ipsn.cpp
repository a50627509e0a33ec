#include "reference/ipsn.hpp"

#include <algorithm>
#include <cmath>
#include <variant>

namespace tailcov::detail::reference {
namespace {

VectorXd row_weights(Index rows, const Options& options) {
  if (!options.half_life) return VectorXd::Ones(rows);
  const auto decayed = [&](double half_life) -> VectorXd {
    const Eigen::ArrayXd ages = Eigen::ArrayXd::LinSpaced(rows, to_double(rows - 1), 0);
    const VectorXd weights = Eigen::pow(2.0, -(ages / half_life).min(300));
    return weights * to_double(rows) / weights.sum();
  };
  return (decayed(*options.half_life) +
          decayed(options.short_half_life.value_or(*options.half_life))) /
         2;
}

VectorXd sds_or_ones(const VectorXd& variances) {
  return (variances.array() > 0).select(variances.cwiseSqrt(), 1);
}

// How many eigenvalues of Z'Z / n lie above those of noise with variance 1, for Z = x / sds.
Index count_above_edge(const MatrixXd& x, const VectorXd& sds, double m) {
  const MatrixXd z = x * sds.cwiseInverse().asDiagonal();
  const double edge = 1.1 * std::pow(1 + std::sqrt(to_double(x.cols()) / m), 2);
  return (eigenvalues(gram(z) / to_double(x.rows())).array() > edge).count();
}

// Each column less its mean with weights c^2, when row t has been multiplied by c_t.
MatrixXd centred_along(const MatrixXd& x, const Gaps& gaps, const VectorXd& c) {
  const VectorXd means = inner(gaps.cleared(x), c).cwiseQuotient(gaps.sums(c.cwiseAbs2()));
  return gaps.seen.select(x - outer(c, means), x);
}

// x less its projection on the k leading eigenvectors of x / sds.
MatrixXd without_factors(const MatrixXd& x, const VectorXd& sds, Index k) {
  const MatrixXd z = x * sds.cwiseInverse().asDiagonal();
  const MatrixXd v = spectrum(gram(z)).vectors.leftCols(k);
  return less_projection(z, v) * sds.asDiagonal();
}

// Step III of the default estimate. Sets u to the residuals of k factors, and returns the noise
// levels D.
VectorXd noise_levels(const MatrixXd& x, const Gaps& gaps, const VectorXd& w, MatrixXd& u,
                      Index& k) {
  const double m = effective_rows(w);
  const Index most = std::min<Index>(64, static_cast<Index>(std::min(m, to_double(x.cols())) / 4));
  const Eigen::ArrayXd own_rows = gaps.own_rows(w);
  const Eigen::ArrayXd variances = sds_or_ones(gaps.variances(x, w)).cwiseAbs2();
  VectorXd d = variances.sqrt();
  double left = 1;
  for (int round = 0; round < 2; ++round) {
    k = std::min(count_above_edge(x, d / std::sqrt(left), m), most);
    u = without_factors(x, d, k);
    const Eigen::ArrayXd shares = (gaps.variances(u, w).array() / variances).max(1e-10);
    d = (variances * (shares + 5 * median(shares, VectorXd::Ones(x.cols())) / own_rows) /
         (1 + 5 / m))
            .sqrt();
    left = (1 - to_double(k) / m) * (1 - to_double(k) / to_double(x.cols()));
  }
  return d;
}

// Step IV. The values are divided by their mean, since cross-validation squares them and could
// overflow.
double overall_scale(const VectorXd& sizes, const VectorXd& w, const Options& options,
                     double delta) {
  const double n = w.sum();
  const HuberLevel level =
      std::holds_alternative<double>(options.huber) ? Automatic{} : options.huber;
  const double z = std::min(std::log(n) * w.maxCoeff(), n / 2);
  const double robust = sizes.mean() * huber_means(sizes / sizes.mean(), w, level, z).means[0];
  return (1 - delta) * robust + delta * w.dot(sizes) / n;
}

}  // namespace

Index factor_count(const MatrixXd& x, const Gaps& gaps, const VectorXd& w, const Options& options,
                   Index cap, Index strong) {
  if (!is_by_edge(options)) return strong;
  return std::min<Index>(
      {count_above_edge(x, sds_or_ones(gaps.variances(x, w)), effective_rows(w)), 20, cap});
}

Pilot ipsn_pilot(Runtime& runtime, const MatrixXd& data, const Options& options) {
  const double n = to_double(data.rows());
  const double p = to_double(data.cols());
  const VectorXd w = row_weights(data.rows(), options);
  Pilot pilot;
  Summary& summary = pilot.parts.summary;
  summary.effective_rows = effective_rows(w);
  summary.scaled_columns = is_default_estimate(options);

  // I. Means; then the columns' scales, and the gaps.
  const HuberMeans huber = huber_means(data, VectorXd::Ones(data.rows()), options.huber,
                                       std::min(std::log(n * p), n / 2));
  pilot.parts.mean = huber.means;
  summary.huber_multiple = huber.multiple;
  const MatrixXd deviations =
      data.rowwise() - Eigen::RowVectorXd::Map(huber.means.data(), data.cols());
  pilot.units = summary.scaled_columns ? column_scales(deviations) : VectorXd::Ones(data.cols());
  const auto [y, coverage] = filled(deviations * pilot.units.cwiseInverse().asDiagonal());
  const Gaps gaps{.seen = !data.array().isNaN(), .coverage = coverage};

  // II. Self-normalise.
  const VectorXd c = row_multipliers(runtime, y, gaps, w, options, pilot.parts);
  MatrixXd x = c.asDiagonal() * y;
  if (summary.scaled_columns) x = centred_along(x, gaps, c);

  // III. The factors and the residuals u; in the default estimate, VI sets the model's factors.
  MatrixXd u;
  Index k = 0;
  if (summary.scaled_columns && is_by_edge(options)) {
    const VectorXd d = noise_levels(x, gaps, w, u, k);
    hold_out_rows(x * d.cwiseInverse().asDiagonal(), gaps, w, c, pilot);
    pilot.units = pilot.units.cwiseProduct(d);
  } else {
    k = factor_count(x, gaps, w, options, factor_cap(w, data.cols()), summary.strong_factors);
    const auto [values, vectors] = spectrum(gram(x) / n);
    pilot.values = values.head(k);
    pilot.vectors = vectors.leftCols(k);
    u = less_projection(x, pilot.vectors);
  }

  // IV. Scale.
  pilot.parts.scale =
      overall_scale(gaps.row_norms(y).cwiseAbs2() / p, w, options, 1 - summary.self_normalisation);
  if (summary.scaled_columns) pilot.parts.scale /= gaps.variances(x, w).mean();
  for (double& distance : pilot.parts.held_out_distances) distance /= pilot.parts.scale;

  // V. The moments that are thresholded.
  add_residual_moments(
      runtime, gaps.cleared(u) * (n / gaps.sums(w).array()).sqrt().matrix().asDiagonal(), k, pilot);
  return pilot;
}

}  // namespace tailcov::detail::reference
