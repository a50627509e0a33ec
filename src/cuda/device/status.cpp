#include "cuda/device/status.hpp"

#include "tailcov/error.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  fail(call, cudaGetErrorString(status), status == cudaErrorMemoryAllocation);
}

// CUDA's runtime remembers the last error until it is read. Clear it, or Thrust would later report
// it as its own.
void ignore(cudaError_t status) noexcept {
  if (status != cudaSuccess) cudaGetLastError();
}

void fail(const char* call, const char* reason, bool out_of_memory) {
  cudaGetLastError();
  if (out_of_memory) {
    throw MemoryError(fmt::format("the GPU ran out of memory in {}", call), 0, MemorySpace::device);
  }
  throw DeviceError(fmt::format("{} failed on the GPU: {}", call, reason));
}

}  // namespace tailcov::detail::cuda
