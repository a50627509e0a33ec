#pragma once

// Steps that IPSN and its rivals share. Each method scales its centred data into a matrix X whose
// pilot estimate, X'X / n, has trace p.

#include <span>
#include <vector>

#include "core/statistics/eigenbasis.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// ZL11's estimate of xi, |y_t| / sqrt(p), from the centred rows' squared norms.
std::vector<double> xi_from_norms(std::vector<double> squared_norms, Index cols);

/// A rival's X: divides all of the centred data by one number, to trace p. Sets the scale and xi in
/// `parts`.
void standardise(BackendView<ColumnOps> backend, Array& centred, ModelParts& parts);

/// Subtracts the plain column means, stores them in `parts`, and then calls `standardise`.
void centre_and_standardise(BackendView<DenseOps, ColumnOps> backend, Array& data,
                            ModelParts& parts);

/// Stores the `count` leading eigenpairs of X'X / n in `parts`, and returns the eigenvectors in the
/// back end's memory. `rows` is X, and `gram` is its `smaller_gram_matrix`, or empty to compute
/// that.
Array take_factors(BackendView<DenseOps, ColumnOps> backend, ConstBlock rows, Array gram,
                   Index count, ModelParts& parts);

/// Turns X into step V's residuals U = X - X Gamma diag(shares) Gamma', in place. `factors` is
/// Gamma, and an empty list of shares stands for ones.
void remove_factors(BackendView<DenseOps, ColumnOps> backend, Block rows, ConstBlock factors,
                    std::span<const double> shares = {});

}  // namespace tailcov::detail
