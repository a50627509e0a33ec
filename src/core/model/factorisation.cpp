#include "core/model/factorisation.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <vector>

#include "core/model/refinement.hpp"
#include "core/model/scatter.hpp"
#include "linalg/blas.hpp"
#include "linalg/dense.hpp"
#include "linalg/inertia.hpp"
#include "linalg/krylov.hpp"
#include "linalg/sparse.hpp"
#include "linalg/sparse_cholesky.hpp"

namespace tailcov::detail {
namespace {

class DenseFactorisation final : public Factorisation {
 public:
  bool factorise(Runtime& runtime, const ModelParts& parts) {
    const Index size = std::ssize(parts.mean);
    const Reservation reserved(runtime.budget(), bytes_of(size, size));
    factor_ = dense_scatter(runtime, parts);
    std::vector<double> variances(size);
    for (Index j = 0; j < size; ++j) {
      if (factor_(j, j) == 0) factor_(j, j) = 1;
      variances[j] = factor_(j, j);
    }
    if (!dense::cholesky(runtime, block_of(factor_))) return false;
    std::vector<double> pivots(size);
    for (Index j = 0; j < size; ++j) pivots[j] = factor_(j, j);
    return are_pivots_significant(pivots, variances);
  }

  bool apply(Runtime& /*runtime*/, Block columns) const override {
    blas::potrs(block_of(factor_), columns);
    return true;
  }

  LogDeterminant log_determinant(Runtime& /*runtime*/) const override {
    return {.value = dense::cholesky_log_determinant(block_of(factor_))};
  }

  [[nodiscard]] std::int64_t bytes() const override {
    return bytes_of(factor_.rows(), factor_.cols());
  }

 private:
  Matrix factor_;
};

// Woodbury's identity, for the residual S, the loadings W and the eigenvalues' signs J:
//   (S + WJW')^-1 = S^-1 - Z (J + W'Z)^-1 Z',  with Z = S^-1 W.
// J + W'Z is the capacitance matrix. If S is positive definite, so is the sum exactly when the
// capacitance matrix has as many negative pivots as J has negative entries.
//
// For few solves, S is replaced by its diagonal, and the result preconditions conjugate gradients.
class WoodburyFactorisation final : public Factorisation {
 public:
  WoodburyFactorisation(const ModelParts& parts, Shard rows, Reuse reuse)
      : parts_(&parts),
        residual_(&parts.residual),
        reuse_(reuse),
        inverse_diagonal_(dense::reciprocals(diagonal(parts.residual, rows.first))) {}

  bool factorise(Runtime& runtime) {
    const ModelParts& parts = *parts_;
    const std::vector<double> variances = scatter_diagonal(runtime.comm(), parts);
    const Index size = std::ssize(variances);
    const bool has_diagonal = std::ranges::equal(
        inverse_diagonal_, variances,
        [](double inverse, double variance) { return inverse > 0 || variance == 0; });
    if (runtime.comm().any(!has_diagonal)) return false;
    if (runtime.comm().is_single_rank() && reuse_ == Reuse::many_solves)
      cholesky_ = SparseCholesky::if_cheap(runtime, *residual_);
    const Index rank = parts.eigenvectors.cols();
    const Reservation reserved(
        runtime.budget(),
        bytes() + bytes_of(size, 2 * rank + Index{3} * runtime.settings().threads));
    const Matrix low_rank = loadings(parts, all_indices(size));
    solved_loadings_ = low_rank;
    if (!solve_residual(runtime, block_of(solved_loadings_))) return false;
    capacitance_ = distributed_scores(runtime, block_of(low_rank), block_of(solved_loadings_));
    for (Index k = 0; k < rank; ++k) capacitance_(k, k) += std::copysign(1, parts.eigenvalues[k]);
    if (rank == 0) return true;
    pivots_ = blas::sytrf(block_of(capacitance_));
    log_capacitance_ = dense::log_abs_determinant(block_of(capacitance_), pivots_);
    return std::isfinite(log_capacitance_) &&
           rank - dense::positive_pivots(block_of(capacitance_), pivots_) ==
               std::ranges::count_if(parts.eigenvalues, [](double value) { return value < 0; });
  }

  bool apply(Runtime& runtime, Block columns) const override {
    if (reuse_ == Reuse::many_solves) return apply_identity(runtime, columns);
    const LinearMap scatter = [&](ConstBlock vector, Block result) {
      multiply_scatter(runtime, *parts_, vector, result);
    };
    const LinearMap preconditioner = [&](ConstBlock vector, Block result) {
      dense::axpby(vector, result, {});
      apply_identity(runtime, result);
    };
    return std::ranges::all_of(all_indices(columns.cols), [&](Index k) {
      return conjugate_gradients(runtime.comm(), scatter, preconditioner,
                                 columns.column_range(k, 1));
    });
  }

  LogDeterminant log_determinant(Runtime& runtime) const override {
    LogDeterminant result = cholesky_ ? LogDeterminant{.value = cholesky_->log_determinant()}
                                      : estimate_residual_log_determinant(runtime);
    result.value += log_capacitance_;
    return result;
  }

  [[nodiscard]] std::int64_t bytes() const override {
    return bytes_of(size_of(*residual_), solved_loadings_.cols() + 1) +
           (cholesky_ ? cholesky_->bytes() : 0);
  }

 private:
  bool apply_identity(Runtime& runtime, Block columns) const {
    const ConstBlock solved = block_of(solved_loadings_);
    Matrix products = distributed_scores(runtime, solved, columns);
    const Block scores = block_of(products);
    if (scores.size() > 0) blas::sytrs(block_of(capacitance_), pivots_, scores);
    if (!solve_residual(runtime, columns)) return false;
    dense::multiply(runtime, solved, scores, columns, {.alpha = -1, .beta = 1});
    return true;
  }

  // Replaces the columns by S^-1 columns.
  bool solve_residual(Runtime& runtime, Block columns) const {
    if (reuse_ == Reuse::few_solves) {
      dense::scale(runtime, columns, inverse_diagonal_, {});
      return true;
    }
    const LinearMap residual = [&](ConstBlock vector, Block result) {
      distributed_multiply(runtime, *residual_, vector, result);
    };
    std::atomic<bool> solved = true;
    // With few columns and a large residual, the threads do better to share each sparse product.
    const bool shares_products = !cholesky_ &&
                                 columns.cols < 2 * Index{runtime.settings().threads} &&
                                 std::ssize(residual_->values) > 200'000;
    runtime.for_collective_ranges(
        columns.cols, shares_products ? std::max<Index>(columns.cols, 1) : 1,
        [&](Index begin, Index end) {
          for (Index k = begin; k < end; ++k) {
            if (cholesky_) {
              cholesky_->solve(columns.column_range(k, 1));
            } else if (!conjugate_gradients(runtime.comm(), residual, inverse_diagonal_,
                                            columns.column_range(k, 1))) {
              solved = false;
            }
          }
        });
    return solved;
  }

  // ln det S = sum ln S_jj + ln det (S scaled to a unit diagonal).
  LogDeterminant estimate_residual_log_determinant(Runtime& runtime) const {
    const Index size = size_of(*residual_);
    std::vector<double> scales(size);
    std::ranges::transform(inverse_diagonal_, scales.begin(),
                           [](double x) { return std::sqrt(x); });
    const LinearMap correlations = [&](ConstBlock vector, Block result) {
      std::vector<double> scaled(size);
      for (Index j = 0; j < size; ++j) scaled[j] = scales[j] * vector.data[j];
      multiply(runtime, *residual_, column_of(scaled), result);
      for (Index j = 0; j < size; ++j) {
        result.data[j] = scales[j] > 0 ? scales[j] * result.data[j] : vector.data[j];
      }
    };
    LogDeterminant result = estimate_log_determinant(runtime, correlations, size);
    for (const double inverse : inverse_diagonal_) {
      if (inverse > 0) result.value -= std::log(inverse);
    }
    return result;
  }

  const ModelParts* parts_;
  const SparseMatrix* residual_;
  Reuse reuse_;
  std::vector<double> inverse_diagonal_;
  std::unique_ptr<SparseCholesky> cholesky_;
  Matrix solved_loadings_;
  // The capacitance matrix, as `blas::sytrf` leaves it.
  Matrix capacitance_;
  std::vector<int> pivots_;
  double log_capacitance_ = 0;
};

}  // namespace

std::unique_ptr<Factorisation> dense_factorisation(Runtime& runtime, const ModelParts& parts) {
  auto result = std::make_unique<DenseFactorisation>();
  return result->factorise(runtime, parts) ? std::move(result) : nullptr;
}

std::unique_ptr<Factorisation> woodbury_factorisation(Runtime& runtime, const ModelParts& parts,
                                                      Reuse reuse) {
  auto result = std::make_unique<WoodburyFactorisation>(
      parts, runtime.comm().shard(size_of(parts.residual)), reuse);
  return result->factorise(runtime) ? std::move(result) : nullptr;
}

}  // namespace tailcov::detail
