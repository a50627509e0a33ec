#pragma once

#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::dense {

/// A symmetric tridiagonal matrix. Both vectors have its size, and `off_diagonal` ends with a 0.
struct Tridiagonal {
  std::vector<double> diagonal;
  std::vector<double> off_diagonal;
};

/// Returns the `vectors.cols` largest eigenvalues, descending, and writes their eigenvectors.
std::vector<double> largest_eigenpairs(Runtime& runtime, Tridiagonal matrix, Block vectors);

}  // namespace tailcov::detail::dense
