#pragma once

// The reference: the method written as docs/method.md and docs/default.md state it, in Eigen, with
// an explicit loop over pairs, dense p x p matrices, and bisection for every root. It shares no
// numerical code with the fast back ends, which are tested against it.

#include <Eigen/Core>
#include <optional>

#include "core/estimators/estimate.hpp"
#include "runtime/runtime.hpp"
#include "tailcov/model.hpp"
#include "tailcov/statistics.hpp"

namespace tailcov::detail::reference {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

// Products are functions, because Eigen compiles its product code anew for each type of expression.
/// A B.
MatrixXd times(const MatrixXd& a, const MatrixXd& b);
/// A'B.
MatrixXd inner(const MatrixXd& a, const MatrixXd& b);
/// A B'.
MatrixXd outer(const MatrixXd& a, const MatrixXd& b);
/// X'X.
inline MatrixXd gram(const MatrixXd& x) { return inner(x, x); }
/// X - X V V', for orthonormal V.
inline MatrixXd less_projection(const MatrixXd& x, const MatrixXd& v) {
  return x - outer(times(x, v), v);
}

struct Spectrum {
  /// All of the eigenvalues, descending.
  VectorXd values;
  MatrixXd vectors;
};

/// The eigendecomposition, with each eigenvector's entry of largest magnitude made positive.
Spectrum spectrum(const MatrixXd& symmetric);

/// The eigenvalues alone, ascending.
VectorXd eigenvalues(const MatrixXd& symmetric);

/// A^-1 b, for a positive definite A.
VectorXd solved(const MatrixXd& a, const VectorXd& b);

double median(const VectorXd& values, const VectorXd& weights);

HuberMeans huber_means(const MatrixXd& data, const VectorXd& weights, const HuberLevel& level,
                       double z);

/// The data less its Huber means at the automatic level.
MatrixXd centred(const MatrixXd& data);

/// Spatial Kendall's tau. The data must be centred.
MatrixXd spatial_kendall(Runtime& runtime, const MatrixXd& data, std::optional<Index> block = {});

/// The indices at which a single column of the mask is true.
std::vector<Index> places_of(const Mask& column);

struct Filled {
  MatrixXd values;
  /// For each row, the expected share of its squared norm that lies in its observed cells.
  VectorXd coverage;
};

/// Fills the missing cells (NaN) of centred data from its factors.
Filled filled(const MatrixXd& y);

/// The fields of `HeldOutSpectrum`.
struct HeldOut {
  VectorXd shares;
  double rest;
  double effective_cols;
  VectorXd sds;
};

/// All that does not depend on C. `parts` lacks its factors and its residual.
struct Pilot {
  ModelParts parts{};
  /// The factors, in the working units. After step VI the values are the held-out variances.
  MatrixXd vectors{};
  VectorXd values{};
  std::optional<HeldOut> held_out{};
  std::vector<Index> hedged_columns{};
  /// Each column's working unit. It is empty for a rival of IPSN.
  VectorXd units{};
  /// s_ij, and the threshold at C = 1: omega sqrt(theta_ij).
  MatrixXd residual_covariance{};
  MatrixXd unit_threshold{};
  /// The p-value of each pair's residual correlation. It is empty for FLW.
  MatrixXd p_values{};
};

/// Sets `residual_covariance`, `unit_threshold` and `p_values` from the n x p residuals u of k
/// factors.
void add_residual_moments(Runtime& runtime, const MatrixXd& u, Index k, Pilot& result);

/// An estimate in the data's units, but for one constant. Its vectors need not be orthogonal.
struct DenseModel {
  [[nodiscard]] MatrixXd scatter() const {
    return outer(vectors * values.asDiagonal(), vectors) + residual;
  }

  MatrixXd vectors;
  VectorXd values;
  MatrixXd residual;
};

/// The estimate that the pilot makes with a thresholded form of its `residual_covariance`.
DenseModel with_residual(const Pilot& pilot, const MatrixXd& residual);
/// That estimate as a `Model` has it. `keep_zeros` is as for `to_sparse`.
ModelParts parts_of(const Pilot& pilot, DenseModel model, bool keep_zeros);

/// IPSN's pilot. Here and below, unusable rows and columns must already have been set aside.
Pilot ipsn_pilot(Runtime& runtime, const MatrixXd& data, const Options& options);
/// The K that IPSN keeps with no scaling of the columns and no reweighting.
Index published_factor_count(Runtime& runtime, const MatrixXd& data, Options options);
/// The pilot of IPSN, POET or FLW, as the options say.
Pilot pilot(Runtime& runtime, const MatrixXd& data, const Options& options);
/// The sample covariance, Ledoit-Wolf or QIS, always as a dense residual.
ModelParts shrinkage_estimate(const MatrixXd& data, Method method);

/// The matrix scaled to a unit diagonal.
MatrixXd correlations_of(const MatrixXd& residual);
/// Whether the residual's correlation matrix has no eigenvalue below 0.05.
bool is_definite(const MatrixXd& residual);
/// The residual with its twins, and its small components that are not definite, shrunk.
MatrixXd locally_shrunk(const MatrixXd& residual, const MatrixXd& unthresholded);

/// The whole estimate of a factor method: the choice of C, the pilot, thresholding and the repair.
Estimate estimate(Runtime& runtime, const MatrixXd& data, const Options& options);

Matrix to_matrix(const MatrixXd& matrix);
SparseMatrix to_sparse(const MatrixXd& dense, bool keep_zeros = false);
std::vector<double> to_vector(const VectorXd& values);

}  // namespace tailcov::detail::reference
