#pragma once

#include <memory>

#include "core/threshold/grid.hpp"
#include "core/threshold/local_shrinkage.hpp"
#include "core/threshold/threshold_path.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Builds the residuals of a path, and tests whether each is safely positive definite.
class ResidualTester {
 public:
  struct Result {
    std::unique_ptr<SparseCorrelation> correlations;
    bool is_definite;
  };

  /// The path must outlive it.
  ResidualTester(BackendView<DenseOps> backend, const ThresholdPath& path,
                 const ThresholdPlan& plan);

  /// The residual at one C of the path, which must not be below the last call's. If it fails the
  /// test and the repair is on, it gets `LocalShrinkage` and is tested again.
  Result at(Index grid_index);

 private:
  BackendView<DenseOps> backend_;
  const ThresholdPath* path_;
  ThresholdRule rule_;
  bool repair_;
  LocalShrinkage shrinkage_;
};

struct RepairedResidual {
  std::unique_ptr<SparseCorrelation> correlations;
  /// The index of its C in the path.
  Index grid_index;
  /// How C got there from the one asked for.
  ThresholdSummary summary;
};

/// The residual at the first C of the path that is safely positive definite. With the repair off,
/// it takes the path's only C.
RepairedResidual repair_residual(BackendView<DenseOps> backend, const ThresholdPath& path,
                                 double asked, const ThresholdPlan& plan);

}  // namespace tailcov::detail
