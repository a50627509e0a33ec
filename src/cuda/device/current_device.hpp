#pragma once

// What needs CUDA's driver API. The runtime cannot tell whether a thread has a context, and its
// cudaSetDevice makes one.

#include <cuda.h>
#include <cuda_runtime_api.h>

#include <optional>

#include "util/non_movable.hpp"

namespace tailcov::detail::cuda {

/// Makes a device the calling thread's current one, for as long as it lives. A thread that had no
/// context is left with none, so none is made on GPU 0 for a call that ran elsewhere.
class CurrentDevice : NonMovable {
 public:
  explicit CurrentDevice(int number);
  ~CurrentDevice();

 private:
  int number_;
  int earlier_ = 0;
  std::optional<CUcontext> earlier_context_;
};

/// Runs `release` with this device current, for a destructor. If the device cannot be had, its
/// resources are left to the driver. A static `Context` can outlive CUDA's runtime in that way.
template <class Release>
void release_on(int device, Release release) noexcept {
  try {
    const CurrentDevice current(device);
    release();
  } catch (...) {  // NOLINT(*-empty-catch)
  }
}

/// Lets GPU `reader` reach the memory of GPU `owner`'s pool, for as long as it lives. A copy
/// between them then takes NVLink or PCIe directly. Where that is refused, CUDA copies through the
/// host.
class PeerAccess : NonMovable {
 public:
  PeerAccess(cudaMemPool_t pool, int owner, int reader);
  ~PeerAccess();

 private:
  [[nodiscard]] bool set(CUmemAccess_flags flags) const;

  cudaMemPool_t pool_;
  int reader_;
  bool is_granted_ = false;
};

}  // namespace tailcov::detail::cuda
