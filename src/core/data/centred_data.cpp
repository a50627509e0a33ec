#include "core/data/centred_data.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "linalg/dense.hpp"

namespace tailcov::detail {

CentredData::CentredData(BackendView<DenseOps, ColumnOps> backend, MaskedData centred)
    : backend_(backend), data_(std::move(centred)), units_(data_.values.cols, 1.0) {
  gaps_.coverage.assign(data_.values.rows, 1.0);
  set_gaps({}, {});
}

void CentredData::fill_gaps() {
  if (!has_gaps()) return;
  gaps_ = backend_.runtime().step("gaps",
                                  [&] { return impute(backend_, data_.values, data_.observed); });
}

void CentredData::set_gaps(ConstBlock scores, ConstBlock basis) {
  if (has_gaps()) backend_.columns().fill_gaps(data_.values, data_.observed, scores, basis);
}

ConstBlock CentredData::gram() {
  if (gram_.rows == 0) gram_ = smaller_gram_matrix(backend_, data_.values);
  return gram_;
}

// Wide data is scaled in place and scaled back.
Array CentredData::gram_in_units(std::span<const double> divisors) {
  const std::vector<double> multipliers = dense::reciprocals({divisors.begin(), divisors.end()});
  if (!is_wide(backend_, data_.values)) {
    Array scaled = copied(backend_, gram());
    const std::vector<double> all = backend_.comm().allgatherv(multipliers);
    backend_.columns().scale(scaled, all, all);
    return scaled;
  }
  backend_.columns().scale(data_.values, {}, multipliers);
  Array scaled = distributed_gram(backend_, data_.values);
  backend_.columns().scale(data_.values, {}, divisors);
  return scaled;
}

std::vector<double> CentredData::observed_sums(std::span<const double> by_row) const {
  if (has_gaps()) return times(backend_, transposed(data_.observed), by_row);
  std::vector sums(data_.values.cols, std::reduce(by_row.begin(), by_row.end()));
  return sums;
}

std::vector<double> CentredData::effective_rows(std::vector<double> weights) const {
  std::vector<double> totals = observed_sums(weights);
  for (double& total : totals) total *= total;
  for (double& weight : weights) weight *= weight;
  return per_observed_weight(std::move(totals), weights);
}

std::vector<double> CentredData::squared_row_norms(ConstBlock scores, ConstBlock basis) {
  std::vector<double> norms = with_gaps_as(scores, basis, [&] {
    return distributed_squared_row_norms(backend_, data_.values, scores, basis);
  });
  std::ranges::transform(norms, gaps_.coverage, norms.begin(), std::divides{});
  return norms;
}

std::vector<double> CentredData::per_observed_weight(std::vector<double> sums,
                                                     std::span<const double> weights) const {
  std::ranges::transform(sums, observed_sums(weights), sums.begin(), std::divides{});
  return sums;
}

std::vector<double> CentredData::variances(std::span<const double> weights) {
  if (!squares_)
    squares_ =
        with_gaps_as({}, {}, [&] { return backend_.columns().squared_column_norms(data_.values); });
  return per_observed_weight(*squares_, weights);
}

std::vector<double> CentredData::residual_variances(const Eigenbasis& basis,
                                                    std::span<const double> weights) {
  if (basis.values.empty()) return variances(weights);
  if (has_gaps()) {
    const Array scores = distributed_product(backend_, data_.values, basis.vectors);
    const Array rest = copied(backend_, data_.values);
    backend_.dense().multiply(scores, transposed(basis.vectors), rest, {.alpha = -1, .beta = 1});
    backend_.columns().fill_gaps(rest, data_.observed, {}, {});
    return per_observed_weight(backend_.columns().squared_column_norms(rest), weights);
  }
  // Factor k has the variance lambda_k v_jk^2 in column j.
  std::vector<double> rest = variances(weights);
  if (rest.empty()) return rest;
  std::vector<double> roots = basis.values;
  for (double& root : roots) root = std::sqrt(root);
  const Array loadings = copied(backend_, basis.vectors);
  backend_.columns().scale(loadings, {}, roots);
  std::ranges::transform(rest, backend_.columns().squared_row_norms(loadings, {}, {}), rest.begin(),
                         std::minus{});
  return rest;
}

std::vector<SquareSums> CentredData::weighted_squares(std::span<const double> weights) {
  return with_gaps_as({}, {},
                      [&] { return backend_.columns().weighted_squares(data_.values, weights); });
}

std::vector<double> CentredData::absolute_row_means(std::span<const double> by_column) {
  std::vector<double> sums = backend_.comm().sums(with_gaps_as(
      {}, {}, [&] { return backend_.columns().absolute_row_sums(data_.values, by_column); }));
  const std::vector<double> counts =
      has_gaps() ? distributed_times(backend_, data_.observed, std::vector(data_.values.cols, 1.0))
                 : std::vector(sums.size(), to_double(total_columns(backend_, data_.values)));
  std::ranges::transform(sums, counts, sums.begin(), std::divides{});
  return sums;
}

void CentredData::centre_along(std::span<const double> intercept) {
  std::vector<double> squares(intercept.size());
  std::ranges::transform(intercept, intercept, squares.begin(), std::multiplies{});
  set_gaps({}, {});
  const std::vector<double> means =
      per_observed_weight(times(backend_, transposed(data_.values), intercept), squares);
  backend_.dense().multiply(uploaded(backend_, intercept), transposed(uploaded(backend_, means)),
                            data_.values, {.alpha = -1, .beta = 1});
  set_gaps(gaps_.scores, gaps_.loadings);
  gram_ = {};
  squares_.reset();
}

void CentredData::multiply_rows(std::span<const double> multipliers) {
  squares_.reset();
  backend_.columns().scale(data_.values, multipliers, {});
  if (gaps_.scores.cols > 0) backend_.columns().scale(gaps_.scores, multipliers, {});
  if (!is_wide(backend_, data_.values)) gram_ = {};
  if (gram_.rows > 0) backend_.columns().scale(gram_, multipliers, multipliers);
}

void CentredData::divide_columns(std::span<const double> divisors) {
  const std::vector<double> multipliers = dense::reciprocals({divisors.begin(), divisors.end()});
  backend_.columns().scale(data_.values, {}, multipliers);
  if (gaps_.loadings.cols > 0) backend_.columns().scale(gaps_.loadings, multipliers, {});
  if (is_wide(backend_, data_.values)) gram_ = {};
  if (gram_.rows > 0) {
    const std::vector<double> all = backend_.comm().allgatherv(multipliers);
    backend_.columns().scale(gram_, all, all);
  }
  for (std::size_t j = 0; squares_ && j < multipliers.size(); ++j)
    (*squares_)[j] = (*squares_)[j] * multipliers[j] * multipliers[j];
  std::ranges::transform(units_, divisors, units_.begin(), std::multiplies{});
}

Array CentredData::residuals(ConstBlock scores, ConstBlock basis,
                             std::span<const double> weights) && {
  gram_ = {};
  if (scores.cols > 0)
    backend_.dense().multiply(scores, transposed(basis), data_.values, {.alpha = -1, .beta = 1});
  if (has_gaps()) {
    set_gaps({}, {});
    std::vector<double> multipliers = observed_sums(weights);
    for (double& value : multipliers) value = std::sqrt(to_double(data_.values.rows) / value);
    backend_.columns().scale(data_.values, {}, multipliers);
  }
  data_.observed = {};
  gaps_ = {};
  return std::move(data_.values);
}

}  // namespace tailcov::detail
