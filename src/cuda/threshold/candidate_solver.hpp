#pragma once

#include <memory>

#include "core/backend/threshold_ops.hpp"
#include "cuda/device/device.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::cuda {

/// Uploads what the candidates share. The solver takes only correlations that are on this device.
std::unique_ptr<CandidateSolver> make_candidate_solver(Runtime& runtime, Device& device,
                                                       const CandidateParts& parts);

}  // namespace tailcov::detail::cuda
