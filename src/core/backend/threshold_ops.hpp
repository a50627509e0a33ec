#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/backend/pair_set.hpp"
#include "core/backend/threshold_cursor.hpp"
#include "linalg/block.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// Every screen kernel works on groups of columns whose width divides this number, so a range of
/// columns that starts at a multiple of it suits them all.
constexpr Index kPanelMultiple = 96;

/// Columns to be paired with a scan's own ("local") columns. The first panel of a scan is the local
/// columns themselves; under MPI, panels from other ranks follow.
struct ColumnPanel {
  const Array* columns;
  /// The panel's column k appears in a `Pair` as row = first + k. Local columns count from 0.
  Index first;
  /// The range of local columns to pair it with. Each end is a multiple of `kPanelMultiple`, or the
  /// number of local columns.
  Index begin;
  Index end;
};

/// Returns the next panel to scan, or nothing at the end. It may prune the pairs found so far.
using NextPanel = std::function<std::optional<ColumnPanel>(PairSet&)>;

/// The `NextPanel` of a single rank.
inline std::optional<ColumnPanel> no_more_panels(PairSet& /*pairs*/) { return {}; }

/// What cross-validation's candidate models share, all on the host. For a `SparseCorrelation` R and
/// a diagonal Lambda, the candidate is V Lambda V' + diag(sds) ((1 - blend) R + blend raw)
/// diag(sds).
struct CandidateParts {
  /// V, whose columns need not be orthogonal.
  const Matrix& vectors;
  const std::vector<double>& sds;
  double blend;
  /// The unthresholded correlations, with both triangles. It is empty if the blend is 0.
  ConstBlock raw;
};

/// Solves with candidate models in a back end's own memory, so that none has to be downloaded.
class CandidateSolver : NonMovable {
 public:
  virtual ~CandidateSolver() = default;

  /// scatter^-1 1, or nothing if the scatter is too ill-conditioned for this solver.
  virtual std::optional<std::vector<double>> solve_for_ones(const SparseCorrelation& correlations,
                                                            std::span<const double> lambda) = 0;
};

/// Step V: finding the pairs of residual columns whose covariance survives the threshold.
class ThresholdOps : NonMovable {
 public:
  virtual ~ThresholdOps() = default;

  /// Scans every pair among `unit_columns`, and then their pairs with each panel that `next_panel`
  /// gives. Returns the pairs that survive at the cursor's final level, and advances the cursor
  /// whenever too many are held. Each column must have mean square 1, or be zero.
  virtual std::unique_ptr<PairSet> scan_pairs(Array unit_columns, ThresholdCursor& cursor,
                                              const NextPanel& next_panel) = 0;
  /// The same result from pairs that are already on the host, for a matrix with `cols` local
  /// columns. `found` may be overwritten.
  virtual std::unique_ptr<PairSet> load_pairs(std::span<Pair> found, Index cols,
                                              ThresholdCursor& cursor) = 0;
  /// For a single rank. It is null if the back end's memory is the host's, where `Inverse` solves.
  virtual std::unique_ptr<CandidateSolver> candidate_solver(const CandidateParts& /*parts*/) {
    return nullptr;
  }
};

}  // namespace tailcov::detail
