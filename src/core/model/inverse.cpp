#include "core/model/inverse.hpp"

#include <algorithm>
#include <cmath>

#include "core/model/refinement.hpp"
#include "core/model/scatter.hpp"
#include "linalg/dense.hpp"
#include "linalg/krylov.hpp"
#include "linalg/sparse.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kDenseBatch = 64;

constexpr const char* kNotDefinite =
    "the covariance is singular or not positive definite; fit with the repair on";

ResidualNorm largest_relative_residual(const Communicator& comm, ConstBlock residuals,
                                       ConstBlock targets, std::span<const double> weights) {
  ResidualNorm worst;
  for (Index k = 0; k < targets.cols; ++k) {
    ResidualNorm error;
    ResidualNorm size;
    for (Index j = 0; j < targets.rows; ++j) {
      error.plain += residuals(j, k) * residuals(j, k);
      error.equilibrated += weights[j] * residuals(j, k) * residuals(j, k);
      size.plain += targets(j, k) * targets(j, k);
      size.equilibrated += weights[j] * targets(j, k) * targets(j, k);
    }
    const std::vector sums =
        comm.sums({error.plain, error.equilibrated, size.plain, size.equilibrated});
    error = {.plain = sums[0], .equilibrated = sums[1]};
    size = {.plain = sums[2], .equilibrated = sums[3]};
    if (!std::isfinite(error.plain)) return {.plain = INFINITY, .equilibrated = INFINITY};
    if (size.plain == 0) continue;
    worst.plain = std::max(worst.plain, std::sqrt(error.plain / size.plain));
    worst.equilibrated =
        std::max(worst.equilibrated, std::sqrt(error.equilibrated / size.equilibrated));
  }
  return worst;
}

}  // namespace

Inverse::Inverse(Runtime& runtime, const ModelParts& parts, Index expected_columns, Reuse reuse)
    : parts_(&parts),
      inverse_variances_(dense::reciprocals(scatter_diagonal(runtime.comm(), parts))),
      is_dense_(runtime.comm().is_single_rank() &&
                (is_nearly_dense_or_small(parts.residual) ||
                 repays_dense_factor(parts.residual, expected_columns))),
      factorisation_(is_dense_ ? dense_factorisation(runtime, parts)
                               : woodbury_factorisation(runtime, parts, reuse)) {
  const Summary& summary = parts.summary;
  if (traits_of(summary.options.method).is_unregularised &&
      (!factorisation_ || to_double(runtime.comm().sum(rank())) >= summary.effective_rows)) {
    throw NumericalError(
        "the sample covariance is singular, as it always is with as many columns as rows or more; "
        "use another method");
  }
  if ((is_dense_ && !factorisation_) ||
      std::ranges::any_of(inverse_variances_, [](double inverse) { return inverse < 0; })) {
    throw NumericalError(kNotDefinite);
  }
}

// Conjugate gradients take some 50 sparse products for each column, and a dense solve takes p^2
// operations that run about ten times as fast. So dense is quicker if 500 x entries > p^2, once
// there are enough columns (p / 4) to repay the factorisation.
bool Inverse::repays_dense_factor(const SparseMatrix& residual, Index columns) {
  const Index size = size_of(residual);
  return columns > size / 4 && 500 * std::ssize(residual.values) / size > size;
}

void Inverse::solve(Runtime& runtime, Block columns) const {
  const Reservation reserved(runtime.budget(), factorisation_ ? factorisation_->bytes() : 0);
  runtime.for_collective_ranges(columns.cols, is_dense_ ? kDenseBatch : 1,
                                [&](Index begin, Index end) {
                                  solve_batch(runtime, columns.column_range(begin, end - begin));
                                  runtime.report(to_double(end) / to_double(columns.cols));
                                });
}

void Inverse::solve_batch(Runtime& runtime, Block columns) const {
  const Reservation iteration_vectors(runtime.budget(), bytes_of(columns.rows, 3));
  // Each column is solved in units of its largest entry, so that no norm overflows.
  const Array targets = dense::allocate(runtime, columns.rows, columns.cols);
  std::vector<double> units(columns.cols);
  for (Index k = 0; k < columns.cols; ++k) {
    for (Index j = 0; j < columns.rows; ++j) {
      targets(j, k) = inverse_variances_[j] > 0 ? columns(j, k) : 0;
      units[k] = std::max(units[k], std::abs(targets(j, k)));
    }
    units[k] = runtime.comm().max(units[k]);
  }
  dense::scale(runtime, targets, {}, dense::reciprocals(units));

  const Approximation by_factor = [&](Block block) {
    return factorisation_ && factorisation_->apply(runtime, block);
  };
  // The fallback. Woodbury's identity fails if a column's residual variance is nearly 0, or the
  // residual alone is indefinite. Conjugate gradients on the whole scatter are slower, but handle
  // both.
  const Approximation by_iteration = [&](Block column) {
    const LinearMap scatter = [&](ConstBlock vector, Block result) {
      multiply_scatter(runtime, *parts_, vector, result);
    };
    return !is_dense_ && conjugate_gradients(runtime.comm(), scatter, inverse_variances_, column);
  };
  if (!refine(runtime, by_factor, targets, columns) &&
      !refine(runtime, by_iteration, targets, columns)) {
    throw NumericalError(
        "a solve did not reach a relative residual of 1e-10: the covariance is nearly singular or "
        "not positive definite");
  }
  dense::scale(runtime, columns, {}, units);
}

bool Inverse::refine(Runtime& runtime, const Approximation& approximation, ConstBlock targets,
                     Block solutions) const {
  const Array work = dense::allocate(runtime, targets.rows, targets.cols);
  dense::copy(runtime, dense::view(targets), work);
  for (Index k = 0; k < targets.cols; ++k) std::fill_n(solutions.column(k), targets.rows, 0.0);
  Refinement refinement;
  while (approximation(work)) {
    for (Index k = 0; k < targets.cols; ++k) {
      for (Index j = 0; j < targets.rows; ++j) solutions(j, k) += work(j, k);
    }
    multiply_scatter(runtime, *parts_, solutions, work);
    for (Index k = 0; k < targets.cols; ++k) {
      for (Index j = 0; j < targets.rows; ++j) work(j, k) = targets(j, k) - work(j, k);
    }
    if (!refinement.goes_on(
            largest_relative_residual(runtime.comm(), work, targets, inverse_variances_)))
      return refinement.has_met_guarantee();
  }
  return false;
}

LogDeterminant Inverse::log_determinant(Runtime& runtime) const {
  if (!factorisation_) {
    throw NumericalError(
        "at this size the log-determinant needs a positive definite residual; fit with the repair "
        "on");
  }
  const Reservation reserved(runtime.budget(), factorisation_->bytes());
  return factorisation_->log_determinant(runtime);
}

Index Inverse::rank() const {
  return std::ranges::count_if(inverse_variances_, [](double inverse) { return inverse > 0; });
}

}  // namespace tailcov::detail
