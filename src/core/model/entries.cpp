#include "core/model/entries.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

#include "core/model/scatter.hpp"
#include "linalg/sparse.hpp"

namespace tailcov::detail {
namespace {

void symmetrise(Matrix& matrix) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < j; ++i) {
      matrix(i, j) = matrix(j, i) = std::midpoint(matrix(i, j), matrix(j, i));
    }
  }
}

// 1 / sqrt(value) for each value, but 0 where the value is not positive.
std::vector<double> inverse_roots(std::vector<double> values) {
  for (double& value : values) value = value > 0 ? 1 / std::sqrt(value) : 0;
  return values;
}

// Multiplies the entry of variables i and j by sign x scales[i] x scales[j], or sets it to 1 if
// they are the same.
void to_unit_diagonal(Matrix& block, BlockIndices at, const std::vector<double>& scales,
                      double sign) {
  for (Index k = 0; k < block.cols(); ++k) {
    for (Index i = 0; i < block.rows(); ++i) {
      const auto [low, high] = std::minmax(at.rows[i], at.cols[k]);
      // Adding 0 turns -0 into 0.
      block(i, k) = low == high ? 1 : sign * block(i, k) * scales[low] * scales[high] + 0.0;
    }
  }
}

Matrix selected(Runtime& runtime, const MatrixView& matrix, BlockIndices at) {
  const Reservation reserved(
      runtime.budget(),
      bytes_of(matrix.rows(), matrix.cols()) + bytes_of(std::ssize(at.rows), std::ssize(at.cols)));
  Matrix result(std::ssize(at.rows), std::ssize(at.cols));
  for (Index k = 0; k < result.cols(); ++k) {
    for (Index i = 0; i < result.rows(); ++i) result(i, k) = matrix(at.rows[i], at.cols[k]);
  }
  return result;
}

// The position of each index in an ascending list that holds it.
std::vector<Index> positions_in(const std::vector<Index>& sorted, std::span<const Index> indices) {
  std::vector<Index> positions;
  for (const Index index : indices)
    positions.push_back(std::ranges::lower_bound(sorted, index) - sorted.begin());
  return positions;
}

// The given columns of the precision.
Matrix precision_columns(Runtime& runtime, const ModelParts& parts, const CovarianceSolve& solve,
                         std::span<const Index> cols) {
  const Index size = std::ssize(parts.mean);
  const Index width = std::ssize(cols);
  const Index factor_width = Inverse::repays_dense_factor(parts.residual, width) ? size : 0;
  runtime.budget().require(bytes_of(size, width + factor_width));
  const Reservation reserved(runtime.budget(), bytes_of(size, width));
  Matrix columns(size, width);
  for (Index k = 0; k < width; ++k) columns(cols[k], k) = 1;
  solve(block_of(columns));
  return columns;
}

}  // namespace

Matrix direct_block(Runtime& runtime, const ModelParts& parts, Quantity quantity, BlockIndices at) {
  const Reservation reserved(runtime.budget(), bytes_of(std::ssize(at.rows), std::ssize(at.cols)));
  Matrix result(std::ssize(at.rows), std::ssize(at.cols));
  const Block block = block_of(result);
  if (quantity != Quantity::residual) low_rank_block(runtime, parts, at.rows, at.cols, block);
  const double scale = quantity == Quantity::covariance ? parts.scale : 1;
  runtime.for_ranges(block.cols, columns_per_task(block.rows), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      for (Index i = 0; i < block.rows; ++i) {
        block(i, k) = scale * (block(i, k) + entry(parts.residual, at.cols[k], at.rows[i]));
      }
    }
  });
  if (quantity == Quantity::correlation)
    to_unit_diagonal(result, at, inverse_roots(scatter_diagonal({}, parts)), 1);
  return result;
}

Matrix precision_block(Runtime& runtime, const ModelParts& parts, const CovarianceSolve& solve,
                       BlockIndices at) {
  if (at.rows.size() < at.cols.size()) {
    const Matrix mirror = precision_columns(runtime, parts, solve, at.rows);
    return selected(runtime, MatrixView(mirror).transposed(),
                    {.rows = all_indices(mirror.cols()), .cols = at.cols});
  }
  Matrix result = precision_columns(runtime, parts, solve, at.cols);
  if (!std::ranges::equal(at.rows, all_indices(result.rows())))
    result = selected(runtime, result, {.rows = at.rows, .cols = all_indices(result.cols())});
  if (std::ranges::equal(at.rows, at.cols)) symmetrise(result);
  return result;
}

Matrix partial_correlation_block(Runtime& runtime, const ModelParts& parts,
                                 const CovarianceSolve& solve, BlockIndices at) {
  std::vector<Index> used(at.rows.begin(), at.rows.end());
  used.insert(used.end(), at.cols.begin(), at.cols.end());
  std::ranges::sort(used);
  used.erase(std::ranges::unique(used).begin(), used.end());
  Matrix result = precision_block(runtime, parts, solve, {.rows = used, .cols = used});
  std::vector<double> precisions(parts.mean.size());
  for (Index k = 0; k < result.cols(); ++k) precisions[used[k]] = result(k, k);
  if (!std::ranges::equal(at.rows, used) || !std::ranges::equal(at.cols, used)) {
    result = selected(runtime, result,
                      {.rows = positions_in(used, at.rows), .cols = positions_in(used, at.cols)});
  }
  to_unit_diagonal(result, at, inverse_roots(std::move(precisions)), -1);
  return result;
}

std::vector<ResidualPair> strongest_pairs(const SparseMatrix& residual, Index most) {
  const auto is_stronger = [](const ResidualPair& left, const ResidualPair& right) {
    return std::tuple(-std::abs(left.correlation), left.first, left.second) <
           std::tuple(-std::abs(right.correlation), right.first, right.second);
  };
  std::vector<ResidualPair> pairs;
  const auto keep_strongest = [&] {
    std::ranges::sort(pairs, is_stronger);
    pairs.resize(std::min(std::ssize(pairs), most));
  };
  pairs.reserve(std::min(2 * most, std::ssize(residual.values) / 2));
  const std::vector<double> scales = inverse_roots(diagonal(residual));
  for (Index row = 0; row < size_of(residual); ++row) {
    for (Index at = residual.row_starts[row]; at < residual.row_starts[row + 1]; ++at) {
      const Index col = residual.columns[at];
      const double correlation = residual.values[at] * scales[row] * scales[col];
      if (col <= row || correlation == 0) continue;
      pairs.push_back({.first = row, .second = col, .correlation = correlation});
      if (std::ssize(pairs) >= 2 * most) keep_strongest();
    }
  }
  keep_strongest();
  return pairs;
}

}  // namespace tailcov::detail
