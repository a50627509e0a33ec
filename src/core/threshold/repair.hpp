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

/// Sets the model's residual at the first C of the path that is safely positive definite, and
/// records in the summary how C got there from `asked`. With the repair off, it takes the path's
/// only C. Returns the index of the C that it took.
Index repair_residual(BackendView<DenseOps> backend, const ThresholdPath& path, double asked,
                      const ThresholdPlan& plan, ModelParts& parts);

}  // namespace tailcov::detail
