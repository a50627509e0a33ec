#pragma once

// Products with a model's scatter, Gamma Lambda Gamma' + residual, on the host. With several ranks,
// each holds its own rows of Gamma, of the residual and of every vector.

#include <span>
#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

std::vector<double> scatter_diagonal(const Communicator& comm, const ModelParts& parts);

/// basis' x columns, summed over the ranks.
Matrix distributed_scores(Runtime& runtime, ConstBlock basis, ConstBlock columns);

/// The given rows of the loadings W = Gamma |Lambda|^(1/2). The low-rank part is W J W', where J
/// holds the signs of the eigenvalues.
Matrix loadings(const ModelParts& parts, std::span<const Index> rows);

/// Writes the given rows and columns of Gamma Lambda Gamma'.
void low_rank_block(Runtime& runtime, const ModelParts& parts, std::span<const Index> rows,
                    std::span<const Index> cols, Block result);

/// The whole p x p scatter, for a model that is small or dense. The caller reserves its memory.
Matrix dense_scatter(Runtime& runtime, const ModelParts& parts);

/// result = scatter x columns.
void multiply_scatter(Runtime& runtime, const ModelParts& parts, ConstBlock columns, Block result);

}  // namespace tailcov::detail
