#pragma once

// Products and solves with a model's scatter, in device memory.

#include <span>

#include "cuda/device/arena.hpp"
#include "cuda/model/sparse_rows.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::cuda {

/// A view of the scatter Gamma Lambda Gamma' + sparse + dense.
struct Scatter {
  /// result = scatter x columns.
  void multiply(Device& device, ConstBlock columns, Block result) const;

  std::span<const double> eigenvalues;
  ConstBlock eigenvectors;
  SparseRows sparse;
  Index sparse_entries;
  /// The blended part of a residual. It is empty if there is none.
  ConstBlock dense;
};

/// The inverse of a `Scatter`, whose memory must outlive it. It solves by conjugate gradients on
/// the whole scatter, for many columns at once.
///
/// The preconditioner is the scatter's own Cholesky factor if that is cheap. Otherwise it is the
/// factors plus the residual's diagonal, which leaves the iteration only the residual's
/// correlations; the repair keeps those well conditioned.
class ScatterInverse {
 public:
  ScatterInverse(Device& device, const Scatter& scatter, Arena::Lifetime lifetime);

  /// Replaces the columns by scatter^-1 columns, to the guarantee of `Model::solve`. Their entries
  /// must be near 1 in size, so that no norm overflows. If the scatter is singular, indefinite or
  /// too ill-conditioned, it returns false and leaves the columns as they were.
  [[nodiscard]] bool solve(Runtime& runtime, Device& device, Block columns) const;

 private:
  bool factorise_whole(Device& device, const std::vector<double>& variances);
  bool factorise_capacitance(Device& device, const std::vector<double>& residual_variances);
  void precondition(Device& device, ConstBlock columns, Block result) const;

  Scatter scatter_;
  Arena memory_;
  bool is_usable_ = false;
  // For each column of the model, 1 and 1 / variance. Both are 0 where the variance is 0.
  std::span<const double> has_variance_;
  std::span<const double> inverse_variances_;
  // The Cholesky factor of the scatter, or of the capacitance matrix I + W' D^-1 W. W is the
  // loadings, and D the residual's diagonal.
  Block factor_;
  // D^-1 and D^-1 W. They are empty if the factor is the scatter's.
  std::span<const double> inverse_diagonal_;
  Block scaled_loadings_;
};

}  // namespace tailcov::detail::cuda
