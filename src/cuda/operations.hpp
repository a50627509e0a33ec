#pragma once

// The GPU's implementations of the interfaces in core/backend. Each is in the file of its name.

#include <memory>

#include "core/backend/backend.hpp"
#include "cuda/cuda_backend.hpp"
#include "cuda/device/device.hpp"

namespace tailcov::detail::cuda {

std::unique_ptr<MemoryOps> make_memory_ops(Runtime& runtime, Device& device);
std::unique_ptr<DenseOps> make_dense_ops(Runtime& runtime, Device& device);
std::unique_ptr<ColumnOps> make_column_ops(Device& device);
std::unique_ptr<HuberOps> make_huber_ops(Device& device);
std::unique_ptr<KendallOps> make_kendall_ops(Runtime& runtime, Device& device);
/// A scan raises `peak_of_others` to the most memory that it took on a GPU other than the first.
std::unique_ptr<ThresholdOps> make_threshold_ops(Runtime& runtime, Device& device, const Gpus& gpus,
                                                 std::int64_t& peak_of_others);

/// An upper bound on the scratch memory of `ColumnOps` and `KendallOps`.
std::int64_t column_scratch_bytes(Index rows, Index cols);
/// Enough memory for a scan that keeps `pairs` pairs. With more, the scan uses fewer launches.
std::int64_t scan_bytes(Index rows, Index cols, Index pairs, ScreenKind screen);

}  // namespace tailcov::detail::cuda
