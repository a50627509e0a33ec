#include "core/threshold/repair.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/threshold/definiteness.hpp"

namespace tailcov::detail {

ResidualTester::ResidualTester(BackendView<DenseOps> backend, const ThresholdPath& path,
                               const ThresholdPlan& plan)
    : backend_(backend),
      path_(&path),
      rule_(plan.rule),
      repair_(plan.repairs),
      shrinkage_(backend.comm(), path, plan.rule) {}

ResidualTester::Result ResidualTester::at(Index grid_index) {
  auto correlations = path_->correlations(grid_index, rule_);
  bool is_definite = is_safely_definite(backend_, *correlations);
  if (!is_definite && repair_) {
    std::vector<double> factors = shrinkage_.factors_at(grid_index);
    if (!factors.empty()) {
      std::ranges::rotate(factors,
                          factors.begin() + backend_.comm().shard(path_->own_cols()).first);
      correlations->shrink(factors);
      is_definite = is_safely_definite(backend_, *correlations);
    }
  }
  return {.correlations = std::move(correlations), .is_definite = is_definite};
}

RepairedResidual repair_residual(BackendView<DenseOps> backend, const ThresholdPath& path,
                                 double asked, const ThresholdPlan& plan) {
  ResidualTester tester(backend, path, plan);
  // Each C is tried in turn. Bisection would be wrong: under the hard rule, definiteness is not
  // monotone in C.
  for (Index grid_index = path.first_index(); grid_index < std::ssize(path.constants());
       ++grid_index) {
    auto [correlations, definite] = tester.at(grid_index);
    if (!definite && plan.repairs) continue;
    const Index pairs = backend.comm().sum(correlations->entries() - correlations->size()) / 2;
    const ThresholdSummary summary{.asked = asked,
                                   .used = path.constants()[grid_index],
                                   .raised_for_pairs = path.first_index() > 0,
                                   .raised_for_definiteness = grid_index > path.first_index(),
                                   .safely_definite = definite,
                                   .pairs = pairs,
                                   .pairs_lost = path.counted() - pairs,
                                   .blend = path.blend()};
    return {.correlations = std::move(correlations), .grid_index = grid_index, .summary = summary};
  }
  throw NumericalError(
      "no threshold repairs the residual: the product of two of its columns is constant");
}

}  // namespace tailcov::detail
