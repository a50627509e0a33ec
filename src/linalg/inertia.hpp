#pragma once

#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::dense {

/// The number of positive eigenvalues of L D L', as `blas::sytrf` gives it.
Index positive_pivots(ConstBlock factors, const std::vector<int>& pivots);

/// ln |det (L D L')|, likewise.
double log_abs_determinant(ConstBlock factors, const std::vector<int>& pivots);

/// The number of a symmetric matrix's eigenvalues above `bound`, by Sylvester's law of inertia. It
/// reads the lower triangle, and overwrites the matrix.
Index count_eigenvalues_above(Runtime& runtime, Block matrix, double bound);

}  // namespace tailcov::detail::dense
