#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "cuda/device/current_device.hpp"
#include "cuda/device/resource_cache.hpp"
#include "cuda/device/resources.hpp"
#include "linalg/block.hpp"

namespace tailcov::detail::cuda {

cudaDeviceProp properties_of(int device);

/// Memory on the current device from cudaMalloc, which can outlive a call and its `Context`.
std::shared_ptr<void> allocate_lasting(std::int64_t bytes);

/// A GPU for the length of one library call: the caller's stream, the `Resources` that the call has
/// borrowed, and an allocator with a budget. It must be the current device whenever this object, or
/// its memory, is made, used or destroyed.
///
/// Memory is allocated and freed in that stream's order. So another stream must wait for this one
/// before it touches new memory, and must be waited for before that memory is freed.
class Device : NonMovable {
 public:
  /// The resources come from the cache, and go back to it. With no cache, they last for this call.
  Device(int number, cudaStream_t stream, std::int64_t max_bytes, ResourceCache* cache = nullptr);
  ~Device();

  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] const Stream& stream() const { return stream_; }
  void limit_grids(Index blocks) { stream_.limit_grids(blocks); }
  [[nodiscard]] MemoryBudget& budget() { return budget_; }
  [[nodiscard]] const Resources& resources() const { return *resources_; }
  /// The handles, bound to `stream()`.
  const Blas& blas();
  const Solver& solver();

  /// `buffer` and `array` leave their memory uninitialised, even an array's padding, which no
  /// kernel reads.
  template <class Value>
  Buffer<Value> buffer(Index count) {
    return {budget_, count, [this](std::int64_t bytes) { return allocate(bytes); }};
  }
  Array array(Index rows, Index cols);
  /// `allocate_lasting`, counted against the budget until this call ends.
  std::shared_ptr<void> lasting(std::int64_t bytes);

  /// Throws `ArgumentError` unless `data` is in the memory space that its view claims, and on this
  /// device. A kernel that read a host pointer would leave the process's CUDA context unusable.
  void check_space(const void* data, MemorySpace space) const;

  /// Frees the buffers that are cached for `Scratch`. No `Scratch` may be alive.
  void release_scratch() { scratch_.clear(); }

 private:
  friend class Scratch;
  [[nodiscard]] std::shared_ptr<void> allocate(std::int64_t bytes) const;

  int number_;
  ResourceCache* cache_;
  std::shared_ptr<Resources> resources_;
  Stream stream_;
  bool is_blas_bound_ = false;
  bool is_solver_bound_ = false;
  MemoryBudget budget_;
  std::vector<Reservation> lasting_;
  std::vector<Buffer<std::byte>> scratch_;
  std::size_t scratch_in_use_ = 0;
};

/// Temporary device buffers for one operation, released in stack order. The `Device` caches their
/// memory, so an operation that runs for every tile does not allocate each time.
class Scratch : NonMovable {
 public:
  explicit Scratch(Device& device) : device_(&device), first_(device.scratch_in_use_) {}
  ~Scratch() { device_->scratch_in_use_ = first_; }

  template <class Value>
  std::span<Value> take(Index count) {
    return {static_cast<Value*>(take_bytes(bytes_of<Value>(count))),
            static_cast<std::size_t>(count)};
  }

  template <class Value>
  std::span<Value> zeros(Index count) {
    const std::span values = take<Value>(count);
    device_->stream().zero(values);
    return values;
  }

  Block block(Index rows, Index cols) {
    return {take<double>(rows * cols).data(), rows, cols, rows};
  }

  template <class Value>
  std::span<const Value> copy_of(std::span<const Value> host) {
    const std::span values = take<Value>(std::ssize(host));
    device_->stream().copy(host.data(), values.data(), std::ssize(host), cudaMemcpyHostToDevice);
    return values;
  }

 private:
  void* take_bytes(std::int64_t bytes);

  Device* device_;
  std::size_t first_;
};

}  // namespace tailcov::detail::cuda
