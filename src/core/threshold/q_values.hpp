#pragma once

// False discovery rates of the pairs that the threshold keeps; docs/model.md defines them.

#include <vector>

#include "core/threshold/threshold_path.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// A higher q-value is of no use, and finding it would take all of the pairs.
constexpr double kLargestQValue = 0.25;

/// What the residuals were computed from.
struct ResidualRows {
  Index rows;
  double effective_rows;
  /// The number of factors that were projected out.
  Index factors;
};

/// `ModelParts::q_values`, for the pairs that survive at this level. It is collective.
std::vector<PairQValue> q_values_of_pairs(Runtime& runtime, const ThresholdPath& path, double level,
                                          ResidualRows sample);

}  // namespace tailcov::detail
