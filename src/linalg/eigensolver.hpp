#pragma once

#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::dense {

// Symmetric eigensolvers on the host, which read the lower triangle. Both use Spectra's Lanczos for
// a few eigenvalues of a large matrix, and the tridiagonal form otherwise.

/// Returns the `vectors.cols` largest eigenvalues, descending, and writes their eigenvectors.
std::vector<double> leading_eigenpairs(Runtime& runtime, ConstBlock matrix, Block vectors);

/// The `count` largest eigenvalues, to a relative error of 1e-8. It may miss the second copy of a
/// repeated eigenvalue.
std::vector<double> estimate_eigenvalues(Runtime& runtime, ConstBlock matrix, Index count);

}  // namespace tailcov::detail::dense
