#pragma once

#include "core/backend/backend_view.hpp"
#include "linalg/krylov.hpp"

namespace tailcov::detail {

/// A residual is "safely positive definite" if its correlation matrix has no eigenvalue below this.
constexpr double kMinEigenvalue = 0.05;

/// result = correlations x columns, where each rank holds its own rows of all three.
void distributed_multiply(BackendView<> backend, SparseCorrelation& correlations,
                          ConstBlock columns, Block result);

/// Whether no eigenvalue is below `kMinEigenvalue`. It tries Gershgorin's bound, and then a dense
/// Cholesky factor if that is cheap, or else Lanczos.
bool is_safely_definite(BackendView<DenseOps> backend, SparseCorrelation& correlations);

/// Whether every eigenvalue of a symmetric matrix exceeds `bound`. False is certain; true is wrong
/// with probability below 1e-9 over the seeded start vector. `matrix` acts on vectors in the back
/// end's memory, of which this rank holds `size` entries.
bool lanczos_finds_all_above(BackendView<DenseOps> backend, const LinearMap& matrix, Index size,
                             double bound);

}  // namespace tailcov::detail
