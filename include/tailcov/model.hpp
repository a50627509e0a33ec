#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/summary.hpp"

namespace tailcov {

namespace detail {
struct FittedModel;
}

/// scatter = eigenvectors diag(eigenvalues) eigenvectors' + residual; covariance = scale x scatter.
struct ModelParts {
  /// p values.
  std::vector<double> mean{};
  /// K values, descending. They are positive, but for some of `qis`.
  std::vector<double> eigenvalues{};
  /// p x K. A fit makes each column's largest entry positive.
  Matrix eigenvectors{};
  /// p x p.
  SparseMatrix residual{};
  /// The estimate of E(xi^2).
  double scale = 1;
  /// The estimate of each row's xi (for a rival, |y - mean| / sqrt(p)); 0 for a row that was set
  /// aside.
  std::vector<double> xi{};
  Labels labels{};
  Summary summary{};
};

/// The p x p matrices that a model stands for. The precision is the covariance's inverse.
enum class Quantity : std::uint8_t { covariance, scatter, precision, residual };

struct LogDeterminant {
  double value = 0;
  /// 0 where the value comes from a Cholesky factor; otherwise it is a seeded estimate.
  double standard_error = 0;
};

/// A covariance matrix as low rank plus sparse. It is immutable, cheap to copy, and safe to use
/// from several threads. Its operations run on the host. Columns of zero variance are left out of
/// solves (their entries are 0), distances and the determinant.
class TAILCOV_API Model {
 public:
  /// Throws `ArgumentError` unless the parts are finite and fit together.
  explicit Model(ModelParts parts);

  [[nodiscard]] const ModelParts& parts() const;
  [[nodiscard]] const Summary& summary() const { return parts().summary; }
  /// p.
  [[nodiscard]] Index dimension() const { return std::ssize(parts().mean); }
  /// K.
  [[nodiscard]] Index factors() const { return std::ssize(parts().eigenvalues); }

  /// covariance x `columns`, which has p rows.
  [[nodiscard]] Matrix multiply(const MatrixView& columns, const Context& context = {}) const;

  /// covariance^-1 x `columns`, each to a relative residual of 1e-10, or a `NumericalError`.
  /// The first call factorises, and later ones use that factor again.
  [[nodiscard]] Matrix solve(const MatrixView& columns, const Context& context = {}) const;

  /// (y - mean)' covariance^-1 (y - mean) for each row y of `observations`.
  [[nodiscard]] std::vector<double> squared_mahalanobis(const MatrixView& observations,
                                                        const Context& context = {}) const;

  /// ln det covariance.
  [[nodiscard]] LogDeterminant log_determinant(const Context& context = {}) const;

  /// The entries in the given rows and columns.
  [[nodiscard]] Matrix block(Quantity quantity, std::span<const Index> rows,
                             std::span<const Index> cols, const Context& context = {}) const;

  /// The whole p x p matrix.
  [[nodiscard]] Matrix dense(Quantity quantity, const Context& context = {}) const;

 private:
  friend struct detail::FittedModel;
  Model() = default;

  struct __attribute__((visibility("hidden"))) State;
  std::shared_ptr<const State> state_;
};

}  // namespace tailcov
