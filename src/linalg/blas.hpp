#pragma once

// Thin wrappers of the BLAS and LAPACK routines of the same names. They take blocks in host memory
// and run on one thread. A symmetric or triangular matrix is in the lower triangle, and L is a
// Cholesky factor.

#include <span>
#include <vector>

#include "linalg/block.hpp"

namespace tailcov::detail::blas {

/// result = alpha left right + beta result.
void gemm(Operand left, Operand right, Block result, AlphaBeta scalars);
/// result = alpha factor factor' + beta result.
void syrk(Operand factor, Block result, AlphaBeta scalars);
/// result += matrix vector.
void add_gemv(Operand matrix, const double* vector, double* result);

/// Replaces the matrix by L. False if it is not positive definite.
[[nodiscard]] bool potrf(Block matrix);
/// columns = (L L')^-1 columns.
void potrs(ConstBlock factor, Block columns);
/// columns = L' columns.
void trmm(ConstBlock factor, Block columns);
/// rows = rows L'^-1.
void trsm(ConstBlock factor, Block rows);

/// Returns the `vectors.cols` largest eigenvalues, descending, and writes their eigenvectors. The
/// matrix is overwritten.
std::vector<double> syevr(Block matrix, Block vectors);

/// Replaces the matrix by its factors L D L', and returns the pivots.
std::vector<int> sytrf(Block matrix);
/// columns = (L D L')^-1 columns.
void sytrs(ConstBlock factors, const std::vector<int>& pivots, Block columns);

/// Makes the Householder reflector I - tau v v' that zeroes all but the first value, and returns
/// tau. The first value becomes its image, and the others those of v, which starts with 1.
double larfg(std::span<double> values);
/// All eigenvalues of a tridiagonal matrix, ascending, and their eigenvectors. Empty if it fails.
std::vector<double> stemr(std::vector<double> diagonal, std::vector<double> off_diagonal,
                          Block vectors);
/// columns = Q columns, for the reflectors that reduced a matrix to tridiagonal form.
void ormtr(ConstBlock reduced, const double* reflectors, Block columns);

struct TridiagonalEigenpairs {
  /// Ascending.
  std::vector<double> values;
  Matrix vectors;
};

/// The `count` smallest eigenvalues of a symmetric tridiagonal matrix, and their eigenvectors.
TridiagonalEigenpairs stevr(std::vector<double> diagonal, std::vector<double> off_diagonal,
                            Index count);

}  // namespace tailcov::detail::blas
