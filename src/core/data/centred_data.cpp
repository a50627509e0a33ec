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

std::vector<double> CentredData::observed_sums(std::span<const double> by_row) const {
  if (has_gaps()) return times(backend_, transposed(data_.observed), by_row);
  std::vector sums(data_.values.cols, std::reduce(by_row.begin(), by_row.end()));
  return sums;
}

std::vector<double> CentredData::squared_row_norms(ConstBlock scores, ConstBlock basis) {
  std::vector<double> norms = with_gaps_as(scores, basis, [&] {
    return distributed_squared_row_norms(backend_, data_.values, scores, basis);
  });
  std::ranges::transform(norms, gaps_.coverage, norms.begin(), std::divides{});
  return norms;
}

std::vector<double> CentredData::variances(std::span<const double> weights) {
  std::vector<double> squares =
      with_gaps_as({}, {}, [&] { return backend_.columns().squared_column_norms(data_.values); });
  std::ranges::transform(squares, observed_sums(weights), squares.begin(), std::divides{});
  return squares;
}

void CentredData::multiply_rows(std::span<const double> multipliers) {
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
  if (gram_.rows > 0) backend_.columns().scale(gram_, multipliers, multipliers);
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
