#pragma once

#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::dense {

/// Returns the `vectors.cols` largest eigenvalues, descending, and writes their eigenvectors. The
/// matrix, given by its lower triangle, is overwritten. The steps are LAPACK's: the reduction to
/// tridiagonal form, that form's eigenpairs, and the transformation back. Here they use wider
/// vectors and all threads, and can be cancelled.
std::vector<double> eigenpairs_by_reduction(Runtime& runtime, Block matrix, Block vectors);

}  // namespace tailcov::detail::dense
