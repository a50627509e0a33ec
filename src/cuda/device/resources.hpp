#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>

#include "cuda/device/stream.hpp"
#include "cuda/linalg/blas.hpp"
#include "cuda/linalg/solver.hpp"

namespace tailcov::detail::cuda {

/// A stream-ordered allocator on the current device. It keeps freed memory for later allocations.
/// On a device without memory pools it uses cudaMalloc and cudaFree.
class MemoryPool {
 public:
  explicit MemoryPool(int device);

  /// Null on a device without pools.
  [[nodiscard]] cudaMemPool_t get() const { return pool_.get(); }
  /// Returns cudaMalloc's status.
  [[nodiscard]] cudaError_t allocate(void** memory, std::int64_t bytes, const Stream& stream) const;
  void free(void* memory, const Stream& stream) const noexcept;
  /// The bytes that it has taken from the driver.
  [[nodiscard]] std::int64_t reserved() const;
  /// Returns unused memory to the driver, down to `kept` bytes.
  void trim(std::int64_t kept) const noexcept;

 private:
  Owned<cudaMemPool_t> pool_;
};

/// Page-locked host memory, which the GPU's copy engine reads and writes while the host goes on.
struct PinnedBuffer {
  static constexpr std::int64_t kBytes = std::int64_t{8} << 20;

  PinnedBuffer();

  std::shared_ptr<void> memory;
  /// Recorded after each transfer to or from `memory`.
  Event transferred;
};

/// What a call needs on one device that is slow to create, or that synchronises the device when it
/// is destroyed. A `Context` keeps it from call to call, and only one call uses it at a time.
class Resources : NonMovable {
 public:
  /// The device must be the current one. The result may be destroyed with any device current.
  static std::shared_ptr<Resources> create(int device);

  MemoryPool pool;
  /// The stream of host-to-device transfers.
  Stream transfers;
  std::array<PinnedBuffer, 2> pinned;
  /// For `transfers` to wait for the caller's stream: one for each of the two staging buffers.
  std::array<Event, 2> staging_is_free{Event(), Event()};
  /// Each handle is created when a call first needs it, which also loads its library.
  std::optional<Blas> blas;
  std::optional<Solver> solver;

 private:
  explicit Resources(int device) : pool(device) {}
};

}  // namespace tailcov::detail::cuda
