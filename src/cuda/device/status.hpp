#pragma once

#include <cuda_runtime_api.h>

#include <memory>

namespace tailcov::detail::cuda {

/// Throws `MemoryError` or `DeviceError` unless the call succeeded.
void check(cudaError_t status, const char* call);

/// Discards a status, for destructors, which cannot throw.
void ignore(cudaError_t status) noexcept;

/// Throws `MemoryError` or `DeviceError` for a call that failed for this reason.
[[noreturn]] void fail(const char* call, const char* reason, bool out_of_memory);

/// Owns one of CUDA's handles, which are pointers to opaque types.
template <class Handle>
using Owned = std::shared_ptr<std::remove_pointer_t<Handle>>;

}  // namespace tailcov::detail::cuda
