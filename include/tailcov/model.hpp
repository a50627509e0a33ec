#pragma once

/// @file
/// The result of a fit, and what can be computed from it.

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/summary.hpp"

namespace tailcov {

namespace detail {
struct FittedModel;
}

/// The q-value of the residual correlation of two variables; see `Model::q_values`.
struct PairQValue {
  /// The index of one.
  Index first = 0;
  /// The index of the other, which is higher.
  Index second = 0;
  /// The least false discovery rate at which the pair counts as correlated.
  double q_value = 1;
};

/// The numbers that make up a model of p variables with K factors:
///
///     scatter = eigenvectors diag(eigenvalues) eigenvectors' + residual
///     covariance = scale x scatter
struct ModelParts {
  /// The mean of each variable.
  std::vector<double> mean{};
  /// The factors' K eigenvalues, descending. They are positive, except that `Method::qis` can give
  /// negative ones.
  std::vector<double> eigenvalues{};
  /// The factors' eigenvectors, p x K. In a fit of scaled columns, such as the default one, each
  /// has a positive sum of (p - j) v_j. In any other, its entry of largest magnitude is
  /// positive.
  Matrix eigenvectors{};
  /// The p x p residual: the part of the scatter that the factors leave.
  SparseMatrix residual{};
  /// The estimate of E(xi^2).
  double scale = 1;
  /// The estimate of each row's radial size xi. For a rival of IPSN it is |y - mean| / sqrt(p). It
  /// is 0 for a row that was set aside.
  std::vector<double> xi{};
  /// The names of the data's rows and columns.
  Labels labels{};
  /// How the fit went.
  Summary summary{};
  /// Each row's squared Mahalanobis distance under the factors of the rows outside its fold. It is
  /// about p for a typical row, and 0 for one that was set aside. It is empty unless held-out rows
  /// set the eigenvalues, as they do by default.
  std::vector<double> held_out_distances{};
  /// The pairs whose q-value is at most 0.25, in order of `second` and then of `first`. It is
  /// nothing if no pairs were tested, as only IPSN and POET do.
  std::optional<std::vector<PairQValue>> q_values{};
};

/// The p x p matrices that a model can produce.
enum class Quantity : std::uint8_t {
  /// `ModelParts::scale` times the scatter.
  covariance,
  /// The factors plus the residual.
  scatter,
  /// The inverse of the covariance.
  precision,
  /// The scatter's sparse part.
  residual,
  /// The covariance scaled to a unit diagonal. A column of zero variance is correlated with no
  /// other.
  correlation,
  /// The correlation of two variables given all of the others: -P_ij / sqrt(P_ii P_jj) for the
  /// precision P, and 1 on the diagonal.
  partial_correlation
};

/// Two variables that are correlated beyond what the factors explain.
struct ResidualPair {
  /// The index of one.
  Index first = 0;
  /// The index of the other, which is higher.
  Index second = 0;
  /// Their correlation in the residual.
  double correlation = 0;
};

/// The natural logarithm of a determinant.
struct LogDeterminant {
  /// The logarithm.
  double value = 0;
  /// 0 if the value is exact, from a Cholesky factor. Otherwise the value is a seeded stochastic
  /// estimate, and this is its standard error.
  double standard_error = 0;
};

/// A covariance matrix as low rank plus sparse. It is immutable, cheap to copy, and safe to use
/// from several threads. Columns of zero variance are left out of solves (their entries are 0),
/// distances and the determinant.
///
/// Products, solves and distances run where their input is: on the host, or on a GPU. The first on
/// a GPU copies the model there, and that copy lasts as long as the model.
class TAILCOV_API Model {
 public:
  /// Throws `ArgumentError` unless the parts are finite and fit together. But held-out distances
  /// for another number of rows are dropped, and so are q-values that name an absent variable.
  TAILCOV_LAYOUT explicit Model(ModelParts parts);

  /// The model's numbers.
  [[nodiscard]] const ModelParts& parts() const;
  /// How the fit went.
  [[nodiscard]] const Summary& summary() const { return parts().summary; }
  /// The number of variables, p.
  [[nodiscard]] Index dimension() const { return std::ssize(parts().mean); }
  /// The number of factors, K.
  [[nodiscard]] Index factors() const { return std::ssize(parts().eigenvalues); }

  /// covariance x `columns`, which has p rows.
  [[nodiscard]] Matrix multiply(const MatrixView& columns, const Context& context = {}) const;

  /// covariance^-1 x `columns`, each to a relative residual of 1e-10. Throws `NumericalError` if
  /// that cannot be reached. The first call factorises the model, and later ones reuse the factor.
  [[nodiscard]] Matrix solve(const MatrixView& columns, const Context& context = {}) const;

  /// (y - mean)' covariance^-1 (y - mean) for each row y of `observations`. NaN marks a missing
  /// cell, and such a row's distance is that of its observed cells, under their block of the
  /// covariance, and is computed on the host.
  [[nodiscard]] std::vector<double> squared_mahalanobis(const MatrixView& observations,
                                                        const Context& context = {}) const;

  /// `multiply`, into the caller's memory, which must be in the same space as `columns` and must
  /// not overlap them. The result is column-major, with no gaps.
  void multiply_into(const MatrixView& columns, double* result, const Context& context = {}) const;

  /// `solve`, with its result as for `multiply_into`.
  void solve_into(const MatrixView& columns, double* result, const Context& context = {}) const;

  /// `squared_mahalanobis`, into the caller's memory, which must be in the same space as
  /// `observations`.
  void squared_mahalanobis_into(const MatrixView& observations, double* result,
                                const Context& context = {}) const;

  /// The Gaussian log-density of each row of `observations`, computed on the host. Missing cells
  /// are left out, as in `squared_mahalanobis`.
  [[nodiscard]] std::vector<double> log_likelihood(const MatrixView& observations,
                                                   const Context& context = {}) const;

  /// ln det covariance.
  [[nodiscard]] LogDeterminant log_determinant(const Context& context = {}) const;

  /// The entries of a quantity in the given rows and columns, without forming the whole matrix.
  [[nodiscard]] Matrix block(Quantity quantity, std::span<const Index> rows,
                             std::span<const Index> cols, const Context& context = {}) const;

  /// The whole p x p matrix of a quantity.
  [[nodiscard]] Matrix dense(Quantity quantity, const Context& context = {}) const;

  /// The diagonal of the covariance.
  [[nodiscard]] std::vector<double> variances() const;

  /// Each variable's covariance with each factor of unit variance, p x K: eigenvectors x
  /// sqrt(scale |eigenvalues|).
  [[nodiscard]] Matrix loadings() const;

  /// The pairs that the residual keeps, in descending order of their correlation's size.
  [[nodiscard]] std::vector<ResidualPair> pairs(const Context& context = {}) const;

  /// Benjamini and Hochberg's q-value of each of these pairs, among all p (p - 1) / 2. Of the pairs
  /// with a q-value up to some rate, at most that share is expected to be uncorrelated. A q-value
  /// above 0.25 is given as 1. All are NaN if `ModelParts::q_values` is nothing.
  [[nodiscard]] std::vector<double> q_values(std::span<const ResidualPair> pairs) const;

  /// The observations, with each NaN replaced by its mean given the other cells of its row.
  [[nodiscard]] Matrix impute(const MatrixView& observations, const Context& context = {}) const;

  /// The factor scores of each row y of `observations`: eigenvectors' (y - mean), once its missing
  /// cells are imputed. The result has K columns.
  [[nodiscard]] Matrix scores(const MatrixView& observations, const Context& context = {}) const;

  /// `count` rows that are drawn with the model's mean and covariance. They are Gaussian, or
  /// multivariate Student's t with `df` degrees of freedom, which must be above 2.
  [[nodiscard]] Matrix sample(Index count, std::optional<double> df = {}, std::uint64_t seed = 0,
                              const Context& context = {}) const;

 private:
  friend struct detail::FittedModel;
  Model() = default;

  struct __attribute__((visibility("hidden"))) State;
  std::shared_ptr<const State> state_;
};

}  // namespace tailcov
