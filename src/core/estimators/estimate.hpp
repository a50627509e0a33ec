#pragma once

#include <optional>
#include <vector>

#include "core/backend/backend.hpp"
#include "core/data/masked_data.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// A model, and what its fit found out on the way.
struct Estimate {
  ModelParts parts;
  /// The kept pairs above `kNearDuplicate`, unshrunk, unless there are more of them than
  /// columns.
  std::vector<Pair> strong_pairs{};
  /// If C was cross-validated: the variance of its portfolio on the held-out rows.
  std::optional<double> held_out_variance{};
  /// `FactorFit::hedged_columns`.
  std::vector<Index> hedged_columns{};
};

/// The whole estimate by any method, from data that `load_sample` has prepared. For a factor method
/// that is the choice of C, the steps, and the repair.
Estimate estimate(Backend& backend, MaskedData data, const Options& options);

}  // namespace tailcov::detail
