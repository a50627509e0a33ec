#include <algorithm>
#include <cmath>
#include <utility>
#include <variant>
#include <vector>

#include "core/estimators/fit_plan.hpp"
#include "core/threshold/local_shrinkage.hpp"
#include "reference/reference.hpp"

namespace tailcov::detail::reference {
namespace {

double apply_rule(ThresholdRule rule, double r, double t) {
  const double sign = r < 0 ? -1 : 1;
  const double soft = sign * std::max(std::abs(r) - t, 0.0);
  if (rule == ThresholdRule::hard) return std::abs(r) > t ? r : 0;
  if (rule == ThresholdRule::soft || std::abs(r) < 2 * t) return soft;
  return std::abs(r) < 3.7 * t ? (2.7 * r - 3.7 * t * sign) / 1.7 : r;
}

MatrixXd thresholded(const Pilot& pilot, ThresholdRule rule, double constant) {
  MatrixXd result = pilot.residual_covariance.binaryExpr(
      pilot.unit_threshold, [&](double r, double t) { return apply_rule(rule, r, constant * t); });
  result.diagonal() = pilot.residual_covariance.diagonal();
  return result;
}

Index pairs_of(const MatrixXd& residual) {
  return ((residual.array() != 0).count() - (residual.diagonal().array() != 0).count()) / 2;
}

bool has_few_pairs(const MatrixXd& residual, const Options& options) {
  return pairs_of(residual) <=
         options.max_pairs.value_or(std::max<Index>(2'000'000, 200 * residual.cols()));
}

double blend_of(const Options& options, Index cols) {
  return has_few_pairs(MatrixXd::Ones(cols, cols), options) ? options.blend : 0;
}

MatrixXd blended(const Pilot& pilot, const MatrixXd& residual, double blend) {
  return (1 - blend) * residual + blend * pilot.residual_covariance;
}

// The thresholded residual, with the repair's local shrinkage if it needs that.
MatrixXd mended(const Pilot& pilot, const Options& options, double constant) {
  MatrixXd residual = thresholded(pilot, options.rule, constant);
  if (options.repair && !is_definite(residual))
    residual = locally_shrunk(residual, pilot.residual_covariance);
  return residual;
}

std::vector<Pair> strong_pairs_of(const Pilot& pilot, const MatrixXd& residual) {
  const MatrixXd correlations = correlations_of(pilot.residual_covariance);
  std::vector<Pair> pairs;
  for (std::int32_t row = 0; row < residual.rows(); ++row) {
    for (std::int32_t col = 0; col < row; ++col) {
      if (residual(row, col) != 0 && std::abs(correlations(row, col)) > kNearDuplicate)
        pairs.push_back({.row = row, .col = col, .mean = correlations(row, col), .sd = 0});
    }
  }
  if (std::ssize(pairs) > residual.rows()) pairs.clear();
  return pairs;
}

// Benjamini and Hochberg's q-values of the pairs that are kept, as far as they are at most 0.25.
std::vector<PairQValue> q_values_of(const MatrixXd& p_values, const MatrixXd& residual) {
  std::vector<PairQValue> pairs;
  std::vector<double> sorted;
  for (Index j = 0; j < residual.cols(); ++j) {
    for (Index i = 0; i < j; ++i) {
      if (residual(i, j) == 0) continue;
      pairs.push_back({.first = i, .second = j, .q_value = p_values(i, j)});
      sorted.push_back(p_values(i, j));
    }
  }
  std::ranges::sort(sorted);
  const double tests = to_double(residual.cols() * (residual.cols() - 1)) / 2;
  std::vector<double> q(sorted.size() + 1, 1.0);
  for (Index k = std::ssize(sorted); k > 0; --k)
    q[k - 1] = std::min(q[k], sorted[k - 1] * tests / to_double(k));
  for (PairQValue& pair : pairs)
    pair.q_value = q[std::ranges::lower_bound(sorted, pair.q_value) - sorted.begin()];
  std::erase_if(pairs, [](const PairQValue& pair) { return pair.q_value > 0.25; });
  return pairs;
}

// Removes indices[i] for each row i of `values` that `fails`, and returns whether any was removed.
// fails(the row's observed values, whether they are fewer than `least` and than half) gives the
// verdict.
template <class Fails>
bool drop(std::vector<Index>& indices, const MatrixXd& values, Index least, Fails fails) {
  std::vector<Index> kept;
  for (Index i = 0; i < values.rows(); ++i) {
    const VectorXd seen = values(i, places_of(!values.row(i).transpose().array().isNaN()));
    const bool too_few =
        to_double(seen.size()) < std::min(to_double(least), to_double(values.cols()) / 2);
    if (!fails(seen, too_few)) kept.push_back(indices[i]);
  }
  return std::exchange(indices, kept).size() > kept.size();
}

double cross_validated_constant(Runtime& runtime, const MatrixXd& data, const Options& options) {
  const Index split = data.rows() * 4 / 5;
  std::vector<Index> rows = all_indices(split);
  std::vector<Index> cols = all_indices(data.cols());
  MatrixXd training = data(rows, cols);
  while (drop(rows, training, 0, [](const VectorXd& seen, bool) { return seen.size() == 0; }) ||
         drop(cols, training.transpose(), sample_rules(options).min_column_values,
              [](const VectorXd& seen, bool too_few) {
                return too_few || seen.size() == 0 || seen.minCoeff() == seen.maxCoeff();
              }) ||
         drop(rows, training, kMinValues, [](const VectorXd&, bool too_few) { return too_few; })) {
    training = data(rows, cols);
  }
  const auto* given = std::get_if<Index>(&options.factors);
  if (training.rows() < 4 || std::min(training.rows() - 1, training.cols()) <=
                                 std::max<Index>(given != nullptr ? *given : 1, 1)) {
    throw DataError("cross-validation's training rows are too few, or hardly vary");
  }
  const Pilot fitted = pilot(runtime, training, options);
  const MatrixXd held_out =
      filled(centred(data)).values.bottomRows(data.rows() - split)(Eigen::all, cols);

  double best = 2;
  double least = INFINITY;
  for (const double constant : {0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0}) {
    const MatrixXd residual = mended(fitted, options, constant);
    if (!has_few_pairs(residual, options) || !is_definite(residual)) continue;
    const MatrixXd scatter =
        with_residual(fitted, blended(fitted, residual, blend_of(options, data.cols()))).scatter();
    const VectorXd solution = solved(scatter, VectorXd::Ones(scatter.rows()));
    const VectorXd returns = times(held_out, solution) / solution.sum();
    const double risk = (returns.array() - returns.mean()).square().sum();
    if (risk < least * (1 - 1e-9)) {
      least = risk;
      best = constant;
    }
  }
  return best;
}

}  // namespace

SparseMatrix to_sparse(const MatrixXd& dense, bool keep_zeros) {
  SparseMatrix sparse;
  for (Index i = 0; i < dense.rows(); ++i) {
    for (Index j = 0; j < dense.cols(); ++j) {
      if (dense(j, i) == 0 && i != j && !keep_zeros) continue;
      sparse.columns.push_back(j);
      sparse.values.push_back(dense(j, i));
    }
    sparse.row_starts.push_back(std::ssize(sparse.values));
  }
  return sparse;
}

Estimate estimate(Runtime& runtime, const MatrixXd& data, const Options& options) {
  const auto* given = std::get_if<double>(&options.threshold);
  const double asked = given != nullptr ? *given : cross_validated_constant(runtime, data, options);
  Pilot fitted = pilot(runtime, data, options);
  ThresholdSummary& summary = fitted.parts.summary.threshold;
  summary.asked = asked;
  for (int k = 0; k < 300; ++k) {
    summary.used = options.repair ? std::max(asked, 0.01) * std::pow(1.1, k) : asked;
    const MatrixXd residual = mended(fitted, options, summary.used);
    if (options.repair && !has_few_pairs(residual, options)) {
      summary.raised_for_pairs = true;
      continue;
    }
    summary.safely_definite = is_definite(residual);
    if (options.repair && !summary.safely_definite) {
      summary.raised_for_definiteness = true;
      continue;
    }
    summary.pairs = pairs_of(residual);
    summary.pairs_lost = pairs_of(thresholded(fitted, options.rule, asked)) - summary.pairs;
    summary.blend = blend_of(options, data.cols());
    if (fitted.p_values.size() > 0)
      fitted.parts.q_values =
          q_values_of(fitted.p_values, thresholded(fitted, options.rule, summary.used));
    return {
        .parts = parts_of(fitted, with_residual(fitted, blended(fitted, residual, summary.blend)),
                          summary.blend > 0),
        .strong_pairs = strong_pairs_of(fitted, residual),
        .hedged_columns = fitted.hedged_columns};
  }
  throw NumericalError("no threshold repairs the residual");
}

}  // namespace tailcov::detail::reference
