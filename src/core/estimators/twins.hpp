#pragma once

#include <span>
#include <string>

#include "core/data/sample.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Lists, for a warning, the near-duplicate columns that the threshold or the repair has loosened:
/// the model at least doubles 1 - |c|, for their correlation c before step V. It is empty if there
/// are none. Identical columns have their own warning, and are left out.
///
/// `strong_pairs` are those of the `Estimate`, and `parts` must have been through
/// `restore_set_aside`.
std::string loosened_twins(const Communicator& comm, const Sample& sample,
                           std::span<const Pair> strong_pairs, const ModelParts& parts);

}  // namespace tailcov::detail
