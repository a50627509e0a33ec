#include "core/estimators/held_out.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/estimators/factors.hpp"
#include "core/estimators/fold_variances.hpp"
#include "core/statistics/factor_count.hpp"
#include "core/threshold/definiteness.hpp"

namespace tailcov::detail {
namespace {

// The non-increasing sequence that is nearest to the values in weighted least squares, by pooling
// adjacent violators.
std::vector<double> non_increasing(const std::vector<double>& values,
                                   const std::vector<double>& weights) {
  struct Pool {
    double mean;
    double weight;
    std::size_t end;
  };
  std::vector<Pool> pools;
  for (std::size_t k = 0; k < values.size(); ++k) {
    Pool pool{.mean = values[k], .weight = weights[k], .end = k + 1};
    for (; !pools.empty() && pools.back().mean < pool.mean; pools.pop_back()) {
      pool.weight += pools.back().weight;
      pool.mean += (pools.back().mean - pool.mean) * pools.back().weight / pool.weight;
    }
    pools.push_back(pool);
  }
  std::vector<double> fitted;
  for (const Pool& pool : pools) fitted.resize(pool.end, pool.mean);
  return fitted;
}

// Filled cells have no noise, so column j shows only the share c_j of its own. The noise is then
// like that of `effective_cols` columns which each show the share `typical`.
struct Coverage {
  Coverage(const Communicator& comm, const CentredData& data, const FitPlan& plan)
      : shares(data.observed_sums(plan.weights)) {
    for (double& share : shares) share /= to_double(plan.rows);
    const double sum = comm.sum(std::reduce(shares.begin(), shares.end()));
    typical = comm.sum(std::inner_product(shares.begin(), shares.end(), shares.begin(), 0.0)) / sum;
    effective_cols = sum / typical;
  }

  // Column j's residual sd over that of the remaining directions, whose variance is `rest`. Its
  // gaps get the noise that the observed cells show, and at least its noise level.
  [[nodiscard]] double residual_sd(std::size_t j, double rest) const {
    return std::sqrt(shares[j] / typical + std::max(1 - shares[j], 0.0) / std::min(rest, typical));
  }

  std::vector<double> shares;
  double typical;
  double effective_cols;
};

// d_1, d_2 and so on, and last the mean variance d_0 of the remaining directions.
std::vector<double> smoothed_variances(const HeldOutSquares& squares, double cols,
                                       const FitPlan& plan) {
  std::vector<double> variances = squares.along;
  std::vector weights(variances.size(), 1.0);
  weights.push_back(cols - to_double(std::ssize(variances)));
  variances.push_back((squares.total - std::reduce(variances.begin(), variances.end())) /
                      weights.back());
  for (double& variance : variances) variance /= to_double(plan.rows);
  variances = non_increasing(variances, weights);
  // Columns that are exactly dependent leave a direction with no variance. And if rows repeat, the
  // held-out ones show none outside the span of the others, where new rows would.
  const double least =
      std::max(kMinEigenvalue * (1 - plan.effective_rows / to_double(plan.cols)), 1e-8);
  for (double& variance : variances) variance = std::max(variance, least);
  return variances;
}

// A rank counts once d_k / d_0 - 1 exceeds a margin that noise seldom reaches, and in full from
// twice that. So the estimate does not jump when a rank crosses the bound. The margin is about two
// standard errors of a variance, which is sqrt(2 / m), and at most a fifth. It is widened for d_0's
// own error, which matters when few directions remain.
double share_of_rank(double over_rest, double remaining, double effective_rows) {
  const double margin = std::min(3 / std::sqrt(effective_rows), 0.2) * std::sqrt(1 + 1 / remaining);
  return std::clamp((over_rest - 1) / margin - 1, 0.0, 1.0);
}

// The lower edge of the eigenvalues of noise with variance 1, which is (1 - sqrt(p / m))^2. With
// gaps, the k shortest columns show their noise in at most m_k rows, so the largest k / m_k
// replaces p / m.
double lower_edge(std::vector<double> effective_rows) {
  std::ranges::sort(effective_rows);
  double ratio = 0;
  for (Index k = 1; const double rows : effective_rows)
    ratio = std::max(ratio, to_double(k++) / rows);
  return std::pow(1 - std::sqrt(std::min(ratio, 1.0)), 2);
}

// The columns that make up a combination whose variance is under a tenth of the least that noise at
// the level `rest` would show. The model has no term for such a hedge. Only n > p can reveal one.
std::vector<Index> hedged_columns(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                                  const FitPlan& plan, double rest) {
  const double bound =
      rest / 10 * lower_edge(backend.comm().allgatherv(data.effective_rows(plan.weights)));
  if (bound == 0) return {};
  const Index above =
      count_above(backend, copied(backend, data.gram()), bound * to_double(plan.rows));
  if (above == plan.cols) return {};
  const Eigenbasis all = leading_eigenbasis(backend, data.gram(), plan.cols);
  const std::vector<double> shares = backend.columns().squared_row_norms(
      all.vectors.column_range(above, plan.cols - above), {}, {});
  std::vector<Index> cols = all_indices(plan.cols);
  std::erase_if(cols,
                [&, most = std::ranges::max(shares)](Index j) { return shares[j] < most / 2; });
  return cols;
}

}  // namespace

void hold_out_rows(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                   std::span<const double> intercept, const FitPlan& plan, FactorFit& fit) {
  const Coverage coverage(backend.comm(), data, plan);
  const double cols = coverage.effective_cols;
  const Index ranks = std::min<Index>(plan.held_out_ranks, std::lround(cols) - 1);
  const Folds folds(backend, data.values(), data.gram(), intercept, ranks);
  const std::vector<double> variances = smoothed_variances(folds.squares(), cols, plan);
  const double d0 = variances.back();

  // What a rank does not keep goes back to the remaining directions.
  HeldOutSpectrum spectrum{.rest = d0 * (cols - to_double(ranks)), .effective_cols = cols};
  for (Index k = 0; k < ranks; ++k) {
    const double share =
        share_of_rank(variances[k] / d0, cols - to_double(ranks), plan.effective_rows);
    if (share > 0) spectrum.shares.push_back(share);
    spectrum.rest += (1 - share) * variances[k];
  }
  const double directions = cols - std::reduce(spectrum.shares.begin(), spectrum.shares.end());
  for (std::size_t j = 0; j < coverage.shares.size(); ++j)
    spectrum.sds.push_back(coverage.residual_sd(j, spectrum.rest / directions));

  std::vector<double> along(spectrum.shares.size());
  for (std::size_t k = 0; k < along.size(); ++k)
    along[k] = std::lerp(spectrum.rest / directions, variances[k], spectrum.shares[k]);
  std::vector<double>& distances = fit.parts.held_out_distances;
  distances = folds.distances(along, spectrum.rest / directions);
  for (Index t = 0; t < plan.rows; ++t)
    distances[t] /= intercept[t] * intercept[t] * fit.parts.scale;

  fit.factors = leading_factors(backend, data, std::ssize(spectrum.shares));
  fit.factors.values.assign(variances.begin(), variances.begin() + std::ssize(spectrum.shares));
  fit.held_out = std::move(spectrum);
  if (plan.effective_rows > to_double(plan.cols))
    fit.hedged_columns = hedged_columns(
        backend, data, plan, d0 * std::ranges::min(backend.comm().allgatherv(coverage.shares)));
}

}  // namespace tailcov::detail
