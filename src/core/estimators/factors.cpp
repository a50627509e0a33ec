#include "core/estimators/factors.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "core/statistics/factor_count.hpp"
#include "linalg/dense.hpp"
#include "util/moments.hpp"

namespace tailcov::detail {
namespace {

// A column whose weighted values are all 0 keeps its unit.
std::vector<double> sds_or_ones(std::vector<double> variances) {
  for (double& value : variances) value = value > 0 ? std::sqrt(value) : 1;
  return variances;
}

Pilot with_scores(BackendView<DenseOps> backend, const CentredData& data, Eigenbasis basis) {
  Array scores = distributed_product(backend, data.values(), basis.vectors);
  return {.scores = std::move(scores), .basis = std::move(basis)};
}

// Each column's noise level D_j: the sd that the factors leave in it. Its unexplained share of
// variance gets `kPriorRows` more rows' worth of the median share, which counts for more the fewer
// values it has. So a column that the factors fit well by chance does not look riskless.
std::vector<double> noise_levels(const Communicator& comm, CentredData& data,
                                 const Eigenbasis& factors, const FitPlan& plan) {
  constexpr double kPriorRows = 5;
  // A smaller share is mostly rounding error.
  constexpr double kLeastShare = 1e-10;
  std::vector<double> levels = sds_or_ones(data.variances(plan.weights));
  std::vector<double> shares = data.residual_variances(factors, plan.weights);
  for (std::size_t j = 0; j < shares.size(); ++j)
    shares[j] = std::max(shares[j] / levels[j] / levels[j], kLeastShare);
  const double typical = median_of(comm.allgatherv(shares));

  const std::vector<double> effective_rows = data.effective_rows(plan.weights);
  for (std::size_t j = 0; j < shares.size(); ++j) {
    levels[j] *= std::sqrt((shares[j] + typical * kPriorRows / effective_rows[j]) /
                           (1 + kPriorRows / plan.effective_rows));
  }
  return levels;
}

// The edge of the noise holds for noise of variance 1 in each column. The first count takes a
// column's whole variance for noise, and the second only what the first's factors leave.
Pilot pilot_in_noise_units(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                           const FitPlan& plan) {
  data.divide_columns(sds_or_ones(data.variances(plan.weights)));
  // Removing K factors leaves the share (1 - K / m) (1 - K / p) of the noise's variance.
  const auto factors_after = [&](Index removed) {
    const double left = (1 - to_double(removed) / plan.effective_rows) *
                        (1 - to_double(removed) / to_double(plan.cols));
    const double edge = noise_edge(plan.effective_rows, plan.cols) * to_double(plan.rows) / left;
    const Index count = count_above(backend, copied(backend, data.gram()), edge);
    return leading_factors(backend, data, std::min(count, plan.max_shaping_factors));
  };
  Eigenbasis first = factors_after(0);
  data.divide_columns(noise_levels(backend.comm(), data, first, plan));
  first.vectors = {};

  Pilot pilot = with_scores(backend, data, factors_after(std::ssize(first.values)));
  const std::vector<double> levels = noise_levels(backend.comm(), data, pilot.basis, plan);
  data.divide_columns(levels);
  backend.columns().scale(pilot.basis.vectors, dense::reciprocals(levels), {});
  return pilot;
}

}  // namespace

Eigenbasis leading_factors(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                           Index count) {
  if (count == 0)
    return {.values = {}, .vectors = backend.memory().allocate(data.values().cols, 0)};
  return pilot_eigenbasis(backend, data.values(), leading_eigenbasis(backend, data.gram(), count));
}

Index factors_to_keep(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                      const FitPlan& plan, std::span<const double> weights, Index strong_factors) {
  if (!plan.counts_above_edge) return strong_factors;
  const double edge = noise_edge(effective_count(weights), plan.cols) * to_double(plan.rows);
  return std::min(
      count_above(backend, data.gram_in_units(sds_or_ones(data.variances(weights))), edge),
      plan.max_factors);
}

Pilot find_pilot(BackendView<DenseOps, ColumnOps> backend, CentredData& data, const FitPlan& plan,
                 Index strong_factors) {
  if (plan.holds_out_rows) return pilot_in_noise_units(backend, data, plan);
  Eigenbasis basis = leading_factors(
      backend, data, factors_to_keep(backend, data, plan, plan.weights, strong_factors));
  require_rank(basis.values);
  return with_scores(backend, data, std::move(basis));
}

}  // namespace tailcov::detail
