#pragma once

#include <span>
#include <vector>

#include "core/backend/distributed.hpp"

namespace tailcov::detail {

/// Leading eigenpairs, with the vectors in the back end's memory.
struct Eigenbasis {
  std::vector<double> values;
  Array vectors;
};

/// The `count` leading eigenpairs of a positive semi-definite matrix that is replicated on all
/// ranks. Every rank gets rank 0's result. An eigenvalue that rounding has made negative becomes 0.
Eigenbasis leading_eigenbasis(BackendView<DenseOps> backend, ConstBlock matrix, Index count);

/// Throws `DataError` if the last of these descending eigenvalues is below 1e-14 of the first, and
/// so is only rounding error.
void require_rank(std::span<const double> eigenvalues);

/// Divides each column by its norm over all ranks.
void normalise_columns(BackendView<ColumnOps> backend, Block vectors);

/// The leading eigenpairs of X'X / n for the data `rows` = X, from those of `smaller_gram_matrix`.
Eigenbasis pilot_eigenbasis(BackendView<DenseOps, ColumnOps> backend, ConstBlock rows,
                            Eigenbasis of_gram);

/// Replaces V diag(values) V' by the eigenpairs of diag(units) V diag(values) V' diag(units),
/// leaving out the values that are 0. Each row stays accurate in its own unit, however unlike those
/// are.
void change_units(BackendView<DenseOps, ColumnOps> backend, std::span<const double> units,
                  Eigenbasis& factors);

/// Flips signs so that each column's entry of largest magnitude, over all ranks, is positive.
void fix_signs(const Communicator& comm, Matrix& vectors);

}  // namespace tailcov::detail
