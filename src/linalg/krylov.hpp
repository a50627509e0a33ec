#pragma once

// Krylov methods, for a sparse matrix whose Cholesky factor would fill in. Random vectors are
// seeded, so results repeat. With several ranks, each holds its own rows of every vector.

#include <functional>
#include <span>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Every iteration gives up after this many steps.
constexpr Index kMaxIterations = 10'000;

/// result = A x vector, for a symmetric A.
using LinearMap = std::function<void(ConstBlock vector, Block result)>;

/// Estimates ln det of a matrix with a unit diagonal, by stochastic Lanczos quadrature, on one
/// rank. Throws `NumericalError` if it meets an eigenvalue that is not positive.
LogDeterminant estimate_log_determinant(Runtime& runtime, const LinearMap& matrix, Index size);

/// Replaces `column` by A^-1 column, by conjugate gradients with a diagonal preconditioner.
/// False if A turns out not to be positive definite, or the iteration does not converge.
[[nodiscard]] bool conjugate_gradients(const Communicator& comm, const LinearMap& matrix,
                                       std::span<const double> inverse_diagonal, Block column);

/// The same, with any positive definite preconditioner.
[[nodiscard]] bool conjugate_gradients(const Communicator& comm, const LinearMap& matrix,
                                       const LinearMap& preconditioner, Block column);

/// The extreme Ritz values of Lanczos's iteration from `start`, once both have settled to three
/// digits. They lie just inside the spectrum.
struct EigenvalueRange {
  double least;
  double largest;
};
EigenvalueRange eigenvalue_range(Runtime& runtime, const LinearMap& matrix,
                                 const std::vector<double>& start);

}  // namespace tailcov::detail
