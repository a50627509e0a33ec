#include "core/statistics/kendall.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/statistics/factor_count.hpp"
#include "core/statistics/near_pairs.hpp"

namespace tailcov::detail {

KendallSpectrum::KendallSpectrum(BackendView<DenseOps, ColumnOps, KendallOps> backend,
                                 ConstBlock data, std::span<const double> squared_norms,
                                 std::optional<Index> block, KendallMatrix prefix)
    : backend_(backend), data_(data) {
  if (is_wide(backend, data)) {
    reduce_to_gram_form(squared_norms);
  } else {
    // Under MPI, all pairs make one block, which one rank sums.
    const Index height = std::min(block.value_or(data.rows), data.rows);
    KendallMatrix kendall = height < data.rows || !backend.comm().is_single_rank()
                                ? blocked_kendall_matrix(backend, data, squared_norms, height)
                                : kendall_matrix(backend, data, squared_norms, std::move(prefix));
    trace_ = kendall.trace;
    summed_rows_ = kendall.rows;
    matrix_ = std::move(kendall.values);
  }
}

KendallMatrix KendallSpectrum::take_matrix() {
  if (is_wide(backend_, data_)) return {};
  return {.values = std::move(matrix_), .rows = summed_rows_, .trace = trace_};
}

void KendallSpectrum::reduce_to_gram_form(std::span<const double> squared_norms) {
  const Index rows = data_.rows;
  row_gram_ = distributed_gram(backend_, data_);
  root_ = copied(backend_, row_gram_);
  const Array degrees = uploaded(backend_, std::vector<double>(rows));
  NearPairSum near =
      sum_near_pairs(backend_, data_, squared_norms,
                     backend_.comm().broadcast(backend_.kendall().laplacian_tile(
                         root_, {0, 0}, uploaded(backend_, squared_norms), degrees)));
  trace_ = 1 - to_double(near.equal) / pair_count(rows);
  near_ = std::move(near.root);

  // Ground the Laplacian at the row of largest degree. An outlier has a tiny degree, and grounding
  // there would leave the rest of L nearly singular.
  std::vector<double> host_degrees(rows);
  backend_.memory().download(degrees, column_of(host_degrees));
  const Index ground = std::ranges::max_element(host_degrees) - host_degrees.begin();
  const Index extra = near_.rows;
  matrix_ = backend_.memory().allocate(rows + extra, rows + extra);
  backend_.kendall().reduce_laplacian(root_, ground, row_gram_, matrix_.block(0, 0, rows, rows));
  broadcast(backend_, root_);
  if (extra > 0) {
    backend_.dense().multiply(distributed_product(backend_, near_, transposed(data_)), root_,
                              matrix_.block(rows, 0, extra, rows), {});
    copy_block(backend_, distributed_gram(backend_, near_),
               matrix_.block(rows, rows, extra, extra));
  }
}

std::vector<double> KendallSpectrum::in_kendall_units(std::vector<double> values) const {
  if (!is_wide(backend_, data_)) return values;
  for (double& value : values) value /= pair_count(data_.rows);
  return values;
}

Eigenbasis KendallSpectrum::eigenpairs(Index count) const {
  return from_eigenpairs_of_matrix(leading_eigenbasis(backend_, matrix_, count));
}

Eigenbasis KendallSpectrum::from_eigenpairs_of_matrix(Eigenbasis basis) const {
  require_rank(basis.values);
  if (!is_wide(backend_, data_))
    return {std::move(basis.values), own_rows(backend_, std::move(basis.vectors), data_.cols)};
  Array vectors = product(backend_, transposed(data_),
                          product(backend_, root_, basis.vectors.row_range(0, data_.rows)));
  if (near_.rows > 0) {
    backend_.dense().multiply(transposed(near_), basis.vectors.row_range(data_.rows, near_.rows),
                              vectors, {.beta = 1});
  }
  normalise_columns(backend_, vectors);
  return {.values = in_kendall_units(std::move(basis.values)), .vectors = std::move(vectors)};
}

// The rule needs eigenvalues from the bulk of the spectrum, where they lie close together and exact
// ones are slow for an iterative solver. So if the back end has quicker estimates, choose K from
// those, and then compute those K exactly. If an exact value is larger than its estimate, the
// estimates missed one. Then, or without estimates, solve for all that the rule needs, and keep K.
Eigenbasis KendallSpectrum::strong_eigenpairs(FactorRule rule, Index cap) const {
  const Index shorter_side = std::min(data_.rows, total_columns(backend_, data_));
  const auto count_by = [&](const std::vector<double>& values) {
    return factors_from_kendall(rule, values, trace_, shorter_side);
  };
  const Index needed = kendall_eigenvalues_needed(cap);
  const std::vector<double> estimates = in_kendall_units(backend_.comm().broadcast(
      backend_.dense().estimate_eigenvalues(matrix_, needed).value_or(std::vector<double>{})));
  if (!estimates.empty()) {
    Eigenbasis basis = eigenpairs(count_by(estimates));
    const bool none_missed =
        std::equal(basis.values.begin(), basis.values.end(), estimates.begin(),
                   [](double exact, double estimate) { return exact <= estimate * (1 + 1e-7); });
    if (none_missed) return basis;
  }
  Eigenbasis basis = leading_eigenbasis(backend_, matrix_, needed);
  basis.vectors.cols = count_by(in_kendall_units(basis.values));
  basis.values.resize(basis.vectors.cols);
  return from_eigenpairs_of_matrix(std::move(basis));
}

std::int64_t kendall_bytes(BackendView<KendallOps> backend, Index rows, Index cols) {
  const Index side = std::min(rows, cols);
  // `dense::multiply` sums a product with a small result in up to 16 slices, each with its own
  // buffer.
  const std::int64_t slices =
      16 * array_bytes(std::min<Index>(rows, 256), std::min<Index>(side, 256));
  if (cols >= rows) return slices + 4 * array_bytes(side, side);
  return slices + tall_kendall_bytes(backend, rows, cols) + 2 * array_bytes(side, side);
}

}  // namespace tailcov::detail
