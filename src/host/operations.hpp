#pragma once

// The CPU's implementations of the interfaces in core/backend. Each is in the file of its name.

#include <memory>

#include "core/backend/backend.hpp"
#include "host/kernels.hpp"

namespace tailcov::detail::host {

std::unique_ptr<MemoryOps> make_memory_ops(Runtime& runtime);
std::unique_ptr<DenseOps> make_dense_ops(Runtime& runtime);
std::unique_ptr<ColumnOps> make_column_ops(Runtime& runtime);
std::unique_ptr<HuberOps> make_huber_ops(Runtime& runtime, const Kernels& kernels);
std::unique_ptr<KendallOps> make_kendall_ops(Runtime& runtime);
std::unique_ptr<ThresholdOps> make_threshold_ops(Runtime& runtime, const Kernels& kernels);

/// The bytes that `ThresholdOps::scan_pairs` needs beyond the pairs that it keeps.
std::int64_t scan_bytes(const Runtime& runtime, const Kernels& kernels, Index rows, Index cols);

/// Runs work(j) for each column j of the block, on all threads.
template <class Work>
void for_each_column(Runtime& runtime, ConstBlock data, Work work) {
  runtime.for_ranges(data.cols, columns_per_task(data.rows), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) work(j);
  });
}

}  // namespace tailcov::detail::host
