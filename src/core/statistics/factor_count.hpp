#pragma once

// The rules for the number of factors K. docs/method.md defines them.

#include <span>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

/// The most factors that the `edge` rule keeps.
constexpr Index kMaxByEdge = 20;

/// The most factors that `recount_above_edge` keeps.
constexpr Index kMaxByRecount = 64;

/// The most factors that any rule may choose for this data: floor(min(n - 1, p) / 2), where n is
/// the effective number of rows.
Index factor_cap(double effective_rows, Index cols);

/// The K to plan memory for before the data is seen: the given K, or `kMaxByEdge`. A recount's
/// further factors are charged to the budget when they are found.
Index most_factors(const Options& options);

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
double noise_edge(Index rows, Index cols);

/// The `edge` rule's K for steps III and V: how many eigenvalues of the data's correlation matrix
/// exceed `noise_edge`, up to `cap` and `kMaxByEdge`. `squared_norms` are those of the columns.
///
/// Wide data is scaled in place and scaled back. For tall data, `gram` is set to X'X, which the
/// caller can reuse.
Index factors_above_edge(BackendView<DenseOps, ColumnOps> backend, Block data,
                         std::vector<double> squared_norms, Array& gram, Index cap);

/// Raises the `edge` rule's `count` for wide data. That rule takes a column's whole variance for
/// noise, which sets the edge too high where the factors explain much of it. So this divides each
/// column by the sd that the factors leave in it, and counts again until the count stops growing.
/// `noise_rows` is n over the largest row weight: that many equal rows would have the same edge.
Index recount_above_edge(BackendView<DenseOps, ColumnOps> backend, Block data,
                         const std::vector<double>& squared_norms, double noise_rows, Index count);

}  // namespace tailcov::detail
