#pragma once

#include "core/backend/threshold_ops.hpp"
#include "cuda/cuda_backend.hpp"
#include "cuda/threshold/pairs.hpp"

namespace tailcov::detail::cuda {

/// `ThresholdOps::scan_pairs`, into `pairs`, which are on `device`, the first of the GPUs. The
/// others each get a copy of the columns, and take some of the strips of those. Their pairs are
/// then copied to the first. Returns the most memory that any of the others took.
///
/// The calling thread drives them all, since it only queues work and looks for what has finished.
std::int64_t scan(Runtime& runtime, Device& device, const Gpus& gpus, Array unit_columns,
                  ThresholdCursor& cursor, const NextPanel& next_panel, Pairs& pairs);

}  // namespace tailcov::detail::cuda
