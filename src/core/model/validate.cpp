#include "core/model/validate.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>

#include "core/data/check_arguments.hpp"
#include "linalg/sparse.hpp"
#include "tailcov/error.hpp"
#include "util/hash.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

bool are_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

bool are_indices(std::span<const Index> indices, Index count) {
  return std::ranges::all_of(indices, [&](Index index) { return index >= 0 && index < count; });
}

bool are_q_values(const std::vector<PairQValue>& pairs, Index cols) {
  return std::ranges::is_sorted(
             pairs, {},
             [](const PairQValue& pair) { return std::pair(pair.second, pair.first); }) &&
         std::ranges::all_of(pairs, [&](const PairQValue& pair) {
           return 0 <= pair.first && pair.first < pair.second && pair.second < cols &&
                  pair.q_value >= 0 && pair.q_value <= 1;
         });
}

void require_of_model(bool holds, const char* otherwise) {
  if (!holds) throw ArgumentError(fmt::format("the model's {}", otherwise));
}

// Also checks that each row's columns ascend. Entries (i, j) and (j, i) get the same hash if their
// values are equal, so the XOR of all hashes is 0 for a symmetric matrix. That takes one sequential
// pass, whereas looking up each (j, i) would miss the cache every time.
bool is_symmetric(const SparseMatrix& matrix) {
  std::uint64_t unmatched = 0;
  for (Index row = 0; row < size_of(matrix); ++row) {
    for (Index at = matrix.row_starts[row]; at < matrix.row_starts[row + 1]; ++at) {
      const Index col = matrix.columns[at];
      if (at > matrix.row_starts[row] && col <= matrix.columns[at - 1]) return false;
      const std::uint64_t place =
          mix_bits(std::max(row, col) * size_of(matrix) + std::min(row, col));
      const std::uint64_t hash = mix_bits(place ^ std::bit_cast<std::uint64_t>(matrix.values[at]));
      unmatched ^= row == col ? 0 : hash;
    }
  }
  return unmatched == 0;
}

}  // namespace

void validate(const SparseMatrix& matrix) {
  const auto require = [](bool holds, const char* otherwise) {
    if (!holds) throw ArgumentError(fmt::format("the sparse matrix is not {}", otherwise));
  };
  require(!matrix.row_starts.empty() && matrix.row_starts.front() == 0 &&
              std::ranges::is_sorted(matrix.row_starts) &&
              matrix.row_starts.back() == std::ssize(matrix.values) &&
              matrix.columns.size() == matrix.values.size() &&
              are_indices(matrix.columns, size_of(matrix)),
          "square and in compressed sparse row form");
  require(are_finite(matrix.values), "finite");
  require(is_symmetric(matrix), "symmetric with ascending columns");
}

void validate(const ModelParts& parts) {
  validate_except_residual(parts, std::ssize(parts.mean));
  validate(parts.residual);
}

void validate_except_residual(const ModelParts& parts, Index all_cols) {
  const Index size = std::ssize(parts.mean);
  const Matrix& vectors = parts.eigenvectors;
  require_of_model(all_cols > 0 && are_finite(parts.mean), "mean is empty or not finite");
  require_of_model(vectors.rows() == size && vectors.cols() == std::ssize(parts.eigenvalues),
                   "eigenvectors are not p x K");
  require_of_model(are_finite({vectors.data(), vectors.data() + size * vectors.cols()}),
                   "eigenvectors are not finite");
  require_of_model(are_finite(parts.eigenvalues) && std::ranges::count(parts.eigenvalues, 0.0) == 0,
                   "eigenvalues are not finite and nonzero");
  require_of_model(std::isfinite(parts.scale) && parts.scale > 0,
                   "scale is not positive and finite");
  require_of_model(are_finite(parts.xi), "xi is not finite");
  require_of_model(
      are_finite(parts.held_out_distances) &&
          (parts.held_out_distances.empty() || parts.held_out_distances.size() == parts.xi.size()),
      "held-out distances are not finite, with one for each row");
  require_of_model(!parts.q_values || are_q_values(*parts.q_values, all_cols),
                   "q-values are not those of its pairs, in order");
  require_of_model(size_of(parts.residual) == size, "residual is not p x p");
  validate(parts.labels, std::ssize(parts.xi), all_cols);
  const Summary& summary = parts.summary;
  const char* const out_of_range = "summary names a row or column that it does not have";
  for (const auto* rows :
       {&summary.zero_rows, &summary.sparse_rows, &summary.floored_rows, &summary.latched_rows}) {
    require_of_model(are_indices(*rows, std::ssize(parts.xi)), out_of_range);
  }
  for (const auto* cols :
       {&summary.constant_columns, &summary.sparse_columns, &summary.incomplete_columns}) {
    require_of_model(are_indices(*cols, all_cols), out_of_range);
  }
}

}  // namespace tailcov::detail
