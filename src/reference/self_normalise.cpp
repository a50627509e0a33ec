#include <algorithm>
#include <cmath>
#include <variant>

#include "core/estimators/fit_plan.hpp"
#include "reference/ipsn.hpp"

namespace tailcov::detail::reference {
namespace {

Index count_from_kendall(FactorRule rule, const VectorXd& lambda, Index m, Index cap) {
  // t(j) is t_j, from t_0; tail(j) is V_j.
  VectorXd t(m + 1);
  t << 2 / std::log(to_double(m)), lambda.head(m);
  t.array() += 0.01 / std::sqrt(to_double(m));
  const auto tail = [&](Index j) { return t.tail(m - j).sum(); };
  const auto score = [&](Index j) {
    if (rule != FactorRule::growth) return t(j) / t(j + 1);
    return std::log(1 + t(j) / tail(j - 1)) / std::log(1 + t(j + 1) / tail(j));
  };
  if (cap == 0) return 0;
  Index best = rule == FactorRule::edge ? 0 : 1;
  for (Index j = best + 1; j <= std::min<Index>(8, cap); ++j) {
    if (score(j) > score(best)) best = j;
  }
  return best;
}

std::vector<Index> rows_that_carry_a_vector(MatrixXd y, const MatrixXd& vectors) {
  for (auto row : y.rowwise()) row.normalize();
  const double n = to_double(y.rows());
  const MatrixXd squares = times(y, vectors).array().square();
  std::vector<Index> rows;
  for (Index t = 0; t < y.rows(); ++t) {
    const auto own = squares.row(t).array();
    if ((own == squares.colwise().maxCoeff().array() &&
         own > std::max(1.0 / 3, 4 * std::log(n) / n) * squares.colwise().sum().array())
            .any()) {
      rows.push_back(t);
    }
  }
  return rows;
}

Index tyler_steps(const Options& options, double n, double p) {
  if (const auto* given = std::get_if<Index>(&options.reweight)) return *given;
  Index steps = 0;
  while (std::pow(1 + p / 2, steps + 1) < 3 * std::sqrt(n)) ++steps;
  return steps;
}

// The median of the values at which `where` is positive.
double median_where(const VectorXd& values, const VectorXd& where) {
  return median(values, (where.array() > 0).cast<double>());
}

VectorXd raised_to_half_median(const VectorXd& r, const Options& options) {
  return r.cwiseMax(is_default_estimate(options) ? median(r, VectorXd::Ones(r.size())) / 2 : 0);
}

// The multipliers, times the constant that gives X'X / n trace p.
VectorXd to_trace_p(const VectorXd& c, const MatrixXd& y, const Gaps& gaps) {
  return c * std::sqrt(to_double(y.size())) / gaps.row_norms(c.asDiagonal() * y).norm();
}

// Each row's Mahalanobis length under the pilot of x, with all but k eigenvalues replaced by their
// mean.
VectorXd pilot_lengths(const MatrixXd& y, const MatrixXd& x, const Gaps& gaps, Index k) {
  const double p = to_double(y.cols());
  const auto [values, vectors] = spectrum(gram(x) / to_double(x.rows()));
  const MatrixXd scores = times(y, vectors.leftCols(k));
  VectorXd squares = times(scores.cwiseAbs2(), values.head(k).cwiseMax(1e-8).cwiseInverse());
  if (k < y.cols()) {
    squares += gaps.row_norms(less_projection(y, vectors.leftCols(k))).cwiseAbs2() /
               std::max((p - values.head(k).sum()) / (p - to_double(k)), 1e-8);
  }
  return squares.cwiseSqrt();
}

// T: the mean over the columns of (sum a (g - 1))^2 / sum a^2 (g - 1)^2.
double direction_statistic(const MatrixXd& columns, const Mask& seen, const VectorXd& r,
                           const VectorXd& w) {
  const VectorXd excess = w.cwiseProduct(r.cwiseAbs2()) / w.dot(r.cwiseAbs2()) - w / w.sum();
  double sum = 0;
  for (Index j = 0; j < columns.cols(); ++j) {
    const std::vector<Index> rows = places_of(seen.col(j));
    const Eigen::ArrayXd a = excess(rows);
    VectorXd g = columns(rows, j).cwiseQuotient(r(rows)).cwiseAbs2();
    g *= w(rows).sum() / w(rows).dot(g);
    const Eigen::ArrayXd terms = a * (g.array() - 1);
    if (terms.square().sum() > 1e-10 * a.square().sum())
      sum += std::pow(terms.sum(), 2) / terms.square().sum();
  }
  return sum / to_double(std::max<Index>(columns.cols(), 1));
}

}  // namespace

VectorXd column_scales(const MatrixXd& y) {
  const Gaps gaps{.seen = !y.array().isNaN(), .coverage = {}};
  const VectorXd ones = VectorXd::Ones(y.rows());
  const VectorXd sums =
      times(gaps.cleared(y).cwiseAbs(), gaps.variances(y, ones).cwiseSqrt().cwiseInverse());
  const VectorXd sizes = sums.array() / gaps.seen.cast<double>().rowwise().sum();
  const VectorXd s = (sizes / median_where(sizes, sizes)).cwiseMax(1);
  return gaps.variances(s.cwiseInverse().asDiagonal() * y, ones).cwiseSqrt();
}

VectorXd row_multipliers(Runtime& runtime, const MatrixXd& y, const Gaps& gaps, const VectorXd& w,
                         const Options& options, ModelParts& parts) {
  Summary& summary = parts.summary;
  const Index n = y.rows();
  const Index p = y.cols();

  // The strong factors, and the norm r_t of what they leave.
  const Spectrum kendall = spectrum(spatial_kendall(runtime, y, kendall_block(options)));
  const auto* rule = std::get_if<FactorRule>(&options.factors);
  const Index cap = factor_cap(w, p);
  const Index strong = rule == nullptr
                           ? std::get<Index>(options.factors)
                           : count_from_kendall(*rule, kendall.values, std::min(n, p), cap);
  const MatrixXd e = kendall.vectors.leftCols(strong);
  const VectorXd norms = gaps.row_norms(y);
  VectorXd r = gaps.row_norms(less_projection(y, e));
  if (median_where(r, norms) <= 1e-12 * median_where(norms, norms))
    throw DataError("the mean and the factors explain most rows exactly");
  summary.strong_factors = strong;
  summary.reweight_steps = tyler_steps(options, to_double(n), to_double(p));
  if (summary.reweight_steps == 0) {
    summary.latched_rows = rows_that_carry_a_vector(y, e);
    summary.floored_rows = places_of(r.array() < median_where(r, norms) / 10);
  }
  r = r.cwiseMax(median_where(r, norms) / 10);

  // Tyler's iteration.
  for (Index step = 0; step < summary.reweight_steps; ++step) {
    const MatrixXd x =
        to_trace_p(raised_to_half_median(r, options).cwiseInverse(), y, gaps).asDiagonal() * y;
    const Index k = gaps.seen.all() && n >= 2 * p
                        ? p
                        : factor_count(x, gaps, VectorXd::Ones(n), options, cap, strong);
    r = pilot_lengths(y, x, gaps, k);
    r = r.cwiseMax(median_where(r, norms) / 10);
  }
  parts.xi = to_vector(to_trace_p(r.cwiseInverse(), y, gaps).cwiseInverse());

  // How far to self-normalise: 1 - delta.
  const MatrixXd scores =
      times(y, kendall.vectors.leftCols(rule != nullptr ? std::max<Index>(strong, 1) : strong));
  const double statistic =
      std::max(direction_statistic(y, gaps.seen, r, w),
               direction_statistic(scores, Mask::Constant(n, scores.cols(), true), r, w));
  const double delta =
      is_default_estimate(options) ? std::max(1 - std::pow(4 / statistic, 2), 0.0) : 0;
  summary.self_normalisation = 1 - delta;
  r = raised_to_half_median(r, options);
  return to_trace_p(
      (w.array() * ((1 - delta) / r.array().square() + delta * w.sum() / w.dot(r.cwiseAbs2())))
          .sqrt(),
      y, gaps);
}

}  // namespace tailcov::detail::reference
