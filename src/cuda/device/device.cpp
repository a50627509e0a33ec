#include "cuda/device/device.hpp"

#include <algorithm>
#include <utility>

#include "tailcov/error.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {
namespace {

// What the pool keeps between calls: enough for a fit of 250 x 50,000, and a small part of any
// card.
constexpr std::int64_t kKeptBetweenCalls = std::int64_t{512} << 20;

// Nine tenths of the memory that is free or is idle in the pool. The rest is left for cuBLAS's and
// cuSOLVER's own allocations.
std::int64_t usable_memory(const MemoryPool& pool) {
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  return (static_cast<std::int64_t>(free) + pool.reserved()) / 10 * 9;
}

std::shared_ptr<Resources> cached_or_new(ResourceCache* cache, int device) {
  if (auto cached = cache != nullptr ? cache->take(device) : nullptr) return cached;
  return Resources::create(device);
}

void check_allocation(cudaError_t status, std::int64_t bytes, std::int64_t peak) {
  if (status == cudaErrorMemoryAllocation) {
    ignore(status);
    throw MemoryError(fmt::format("the GPU refused {} of memory", byte_size(bytes)), peak,
                      MemorySpace::device);
  }
  check(status, "cudaMalloc");
}

}  // namespace

cudaDeviceProp properties_of(int device) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), "cudaGetDeviceProperties");
  return properties;
}

std::shared_ptr<void> allocate_lasting(std::int64_t bytes) {
  if (bytes == 0) return nullptr;
  int device = 0;
  check(cudaGetDevice(&device), "cudaGetDevice");
  void* memory = nullptr;
  check_allocation(cudaMalloc(&memory, bytes), bytes, bytes);
  return {memory,
          [device](void* allocated) { release_on(device, [&] { ignore(cudaFree(allocated)); }); }};
}

Device::Device(int number, cudaStream_t stream, std::int64_t max_bytes, ResourceCache* cache)
    : number_(number),
      cache_(cache),
      resources_(cached_or_new(cache, number)),
      stream_(stream),
      budget_(std::min(max_bytes, usable_memory(resources_->pool)), 0, MemorySpace::device) {
  // Recording an event fails if the stream is another device's. cudaStreamGetDevice would say
  // which, but it needs CUDA 12.8.
  const cudaError_t status = cudaEventRecord(resources_->staging_is_free[0].get(), stream);
  if (status == cudaErrorInvalidResourceHandle) {
    ignore(status);
    throw ArgumentError(
        fmt::format("the stream does not belong to GPU {}, which the context uses", number));
  }
  check(status, "cudaEventRecord");
}

// The handles are unbound, since the caller may destroy its stream before the `Context`.
Device::~Device() {
  scratch_.clear();
  ignore(cudaStreamSynchronize(stream_.get()));
  resources_->pool.trim(kKeptBetweenCalls);
  try {
    if (is_blas_bound_) blas().bind(nullptr);
    if (is_solver_bound_) solver().bind(nullptr);
    if (cache_ != nullptr) cache_->put(number(), std::move(resources_));
  } catch (...) {  // NOLINT(*-empty-catch): the resources are destroyed, and later made anew.
  }
}

const Blas& Device::blas() {
  const Blas& handle = resources_->blas ? *resources_->blas : resources_->blas.emplace();
  if (!is_blas_bound_) handle.bind(stream_.get());
  is_blas_bound_ = true;
  return handle;
}

const Solver& Device::solver() {
  const Solver& handle = resources_->solver ? *resources_->solver : resources_->solver.emplace();
  if (!is_solver_bound_) handle.bind(stream_.get());
  is_solver_bound_ = true;
  return handle;
}

void Device::check_space(const void* data, MemorySpace space) const {
  cudaPointerAttributes found{};
  check(cudaPointerGetAttributes(&found, data), "cudaPointerGetAttributes");
  if (found.type == cudaMemoryTypeManaged) return;
  const bool on_device = found.type == cudaMemoryTypeDevice;
  if (on_device != (space == MemorySpace::device)) {
    throw ArgumentError(fmt::format("the view says that its data is in {} memory, but it is not",
                                    on_device ? "host" : "device"));
  }
  if (on_device && found.device != number()) {
    throw ArgumentError(
        fmt::format("the data is on GPU {}, and the context uses GPU {}", found.device, number()));
  }
}

Array Device::array(Index rows, Index cols) {
  Reservation reservation(budget_, array_bytes(rows, cols));
  auto memory = allocate(array_bytes(rows, cols));
  const Block block{static_cast<double*>(memory.get()), rows, cols, round_up(rows, kRowPadding)};
  return {block, std::move(reservation), std::move(memory)};
}

std::shared_ptr<void> Device::lasting(std::int64_t bytes) {
  lasting_.emplace_back(budget_, bytes);
  return allocate_lasting(bytes);
}

std::shared_ptr<void> Device::allocate(std::int64_t bytes) const {
  if (bytes == 0) return nullptr;
  void* memory = nullptr;
  check_allocation(resources_->pool.allocate(&memory, bytes, stream_), bytes, budget_.peak());
  return {memory, [this](void* allocated) { resources_->pool.free(allocated, stream_); }};
}

void* Scratch::take_bytes(std::int64_t bytes) {
  if (device_->scratch_in_use_ == device_->scratch_.size()) device_->scratch_.emplace_back();
  Buffer<std::byte>& kept = device_->scratch_[device_->scratch_in_use_++];
  if (kept.size() < bytes) {
    kept = {};
    kept = device_->buffer<std::byte>(bytes);
  }
  return kept.data();
}

}  // namespace tailcov::detail::cuda
