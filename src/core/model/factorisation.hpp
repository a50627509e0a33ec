#pragma once

#include <memory>
#include <span>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"
#include "tailcov/model.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// A few solves do not repay a solve with the residual for each factor, and so iterate on the whole
/// scatter. That gives no determinant.
enum class Reuse : std::uint8_t { few_solves, many_solves };

/// An approximate inverse of a model's scatter, whose results `Inverse` checks and refines. A
/// column of zero variance is treated as a column of the identity. The model's parts must outlive
/// it.
class Factorisation : NonMovable {
 public:
  virtual ~Factorisation() = default;

  /// Replaces the columns by about scatter^-1 columns. False if an iteration breaks down.
  [[nodiscard]] virtual bool apply(Runtime& runtime, Block columns) const = 0;
  [[nodiscard]] virtual LogDeterminant log_determinant(Runtime& runtime) const = 0;
  /// The memory that it holds.
  [[nodiscard]] virtual std::int64_t bytes() const = 0;
};

/// The Cholesky factor of the whole p x p scatter. Null if that is not positive definite.
std::unique_ptr<Factorisation> dense_factorisation(Runtime& runtime, const ModelParts& parts);

/// Woodbury's identity, around a sparse Cholesky factor of the residual or conjugate gradients.
/// Null if the residual is not positive definite.
std::unique_ptr<Factorisation> woodbury_factorisation(Runtime& runtime, const ModelParts& parts,
                                                      Reuse reuse);

}  // namespace tailcov::detail
