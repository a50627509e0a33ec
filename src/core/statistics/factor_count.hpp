#pragma once

// The rules for the number of factors K. docs/method.md defines them.

#include <span>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

/// The most factors that the `edge` rule keeps in the published method, and in filling gaps.
constexpr Index kMaxByEdge = 20;

/// The most factors that any rule may choose for this data: floor(min(n - 1, p) / 2), where n is
/// the effective number of rows.
Index factor_cap(double effective_rows, Index cols);

/// Throws `ArgumentError` if a given K is not below min(n - 1, p), since the residual would be
/// zero.
void check_given_factors(const Options& options, Index rows, Index cols);

/// How many leading Kendall eigenvalues `factors_from_kendall` needs.
Index kendall_eigenvalues_needed(Index cap);

/// The number of strong factors that step II removes, from the leading eigenvalues and the trace of
/// Kendall's tau. `shorter_side` is min(n, p).
Index factors_from_kendall(FactorRule rule, std::span<const double> eigenvalues, double trace,
                           Index shorter_side);

/// 1.1 (1 + sqrt(p / n))^2: a tenth above the Marchenko-Pastur edge, which is the largest
/// eigenvalue of the correlation matrix of pure noise.
double noise_edge(double effective_rows, Index cols);

/// How many eigenvalues of a replicated symmetric matrix exceed the bound. The matrix is
/// overwritten.
inline Index count_above(BackendView<DenseOps> backend, Block matrix, double bound) {
  return backend.comm().max(backend.dense().count_eigenvalues_above(matrix, bound));
}

}  // namespace tailcov::detail
