#pragma once

// What a factor method has found before its C is chosen, and the model that this makes with the
// residual at a given C.

#include <optional>
#include <vector>

#include "core/statistics/eigenbasis.hpp"
#include "core/threshold/threshold_path.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Step VI's results, besides the eigenvectors v_k and their held-out variances d_k.
struct HeldOutSpectrum {
  /// g_k: how far each rank counts as a factor, from above 0 to 1.
  std::vector<double> shares{};
  /// The held-out variance in all directions, less sum g_k d_k.
  double rest = 0;
  /// The number of directions that share that variance: p, or fewer if the columns' gaps are
  /// uneven.
  double effective_cols = 0;
  /// Each column's residual sd, over that of the remaining directions. It is 1 without gaps.
  std::vector<double> sds{};
};

struct FactorFit {
  /// Sets `units` from the working units in the data's own. Their largest goes into the scale and
  /// xi, so that no sum of squares overflows.
  void set_units(const Communicator& comm, std::vector<double> working);

  /// All but the factors and the residual.
  ModelParts parts{};
  /// Orthonormal vectors, in the working units.
  Eigenbasis factors{};
  /// What converts each column from its working unit to that of `parts.scale`. It is empty for a
  /// rival of IPSN. The sds in the `ThresholdPath` have been converted already.
  std::vector<double> units{};
  /// The number of factors that were projected out of step V's residuals. FLW has no residuals.
  std::optional<Index> removed_factors{};
  /// Gaps leave the trace only near p.
  bool has_gaps = false;
  std::optional<HeldOutSpectrum> held_out{};
  /// Columns that are nearly combinations of others, though the model does not have them so.
  std::vector<Index> hedged_columns{};
};

/// The model in the working units is level x (V diag(values) V' + residual).
struct FactorValues {
  std::vector<double> values;
  double level = 1;
};

/// The factors' values beside these residual correlations R. After step VI, the level rho gives rho
/// R the held-out variance of the remaining directions, and rank k adds what that leaves of its
/// own: g_k max(d_k - rho v_k' R v_k, 0). Otherwise the values are the pilot's eigenvalues.
FactorValues factor_values(BackendView<DenseOps, ColumnOps> backend, const FactorFit& fit,
                           const ThresholdPath& path, SparseCorrelation& correlations);

/// The model with these residual correlations, which it consumes. It is in the data's units, with
/// orthonormal eigenvectors and, for IPSN, a scatter of trace p.
ModelParts assemble_model(BackendView<DenseOps, ColumnOps> backend, FactorFit fit,
                          ThresholdPath& path, SparseCorrelation& correlations);

}  // namespace tailcov::detail
