#pragma once

// Entries of a model's p x p matrices, without forming the whole of any.

#include <span>
#include <vector>

#include "core/model/inverse.hpp"
#include "linalg/block.hpp"
#include "runtime/runtime.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// The rows and columns of a block.
struct BlockIndices {
  std::span<const Index> rows;
  std::span<const Index> cols;
};

/// A block of the covariance, the scatter, the residual or the correlation.
Matrix direct_block(Runtime& runtime, const ModelParts& parts, Quantity quantity, BlockIndices at);

/// A block of the precision, which takes a solve for each row or column, whichever are fewer.
Matrix precision_block(Runtime& runtime, const ModelParts& parts, const CovarianceSolve& solve,
                       BlockIndices at);

/// A block of the partial correlations, which takes a solve for each distinct row or column.
Matrix partial_correlation_block(Runtime& runtime, const ModelParts& parts,
                                 const CovarianceSolve& solve, BlockIndices at);

/// The `most` pairs of the residual whose correlations are largest in size, in descending order of
/// that, and then in order of their indices.
std::vector<ResidualPair> strongest_pairs(const SparseMatrix& residual, Index most);

}  // namespace tailcov::detail
