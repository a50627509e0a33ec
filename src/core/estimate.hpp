#pragma once

#include "core/backend.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// The whole estimate of a loaded sample: the choice of C, steps I to V, and the repair.
ModelParts estimate(Backend& backend, Array data, const Options& options);

/// The memory that `estimate` needs, its data included. It allows for the pairs that chance alone
/// lets survive; real correlations add to those, so a fit can still be refused later.
std::int64_t estimate_bytes(const Backend& backend, Index rows, Index cols, const Options& options);

}  // namespace tailcov::detail
