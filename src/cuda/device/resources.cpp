#include "cuda/device/resources.hpp"

#include <limits>

#include "cuda/device/current_device.hpp"

namespace tailcov::detail::cuda {

// The pool is our own, so that its settings do not change the application's default one.
MemoryPool::MemoryPool(int device) {
  if (attribute(cudaDevAttrMemoryPoolsSupported) == 0) return;
  cudaMemPoolProps properties{};
  properties.allocType = cudaMemAllocationTypePinned;
  properties.location.type = cudaMemLocationTypeDevice;
  properties.location.id = device;
  cudaMemPool_t pool = nullptr;
  check(cudaMemPoolCreate(&pool, &properties), "cudaMemPoolCreate");
  pool_.reset(pool, [](cudaMemPool_t handle) { ignore(cudaMemPoolDestroy(handle)); });
  // By default a pool returns all its unused memory to the driver at every synchronisation.
  auto threshold = std::numeric_limits<std::uint64_t>::max();
  check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &threshold),
        "cudaMemPoolSetAttribute");
}

cudaError_t MemoryPool::allocate(void** memory, std::int64_t bytes, const Stream& stream) const {
  return pool_ ? cudaMallocFromPoolAsync(memory, bytes, pool_.get(), stream.get())
               : cudaMalloc(memory, bytes);
}

// cudaFree synchronises the device, so it too is ordered after the stream's work.
void MemoryPool::free(void* memory, const Stream& stream) const noexcept {
  ignore(pool_ ? cudaFreeAsync(memory, stream.get()) : cudaFree(memory));
}

std::int64_t MemoryPool::reserved() const {
  if (!pool_) return 0;
  std::uint64_t bytes = 0;
  check(cudaMemPoolGetAttribute(pool_.get(), cudaMemPoolAttrReservedMemCurrent, &bytes),
        "cudaMemPoolGetAttribute");
  return static_cast<std::int64_t>(bytes);
}

void MemoryPool::trim(std::int64_t kept) const noexcept {
  if (pool_) ignore(cudaMemPoolTrimTo(pool_.get(), kept));
}

PinnedBuffer::PinnedBuffer() {
  void* allocated = nullptr;
  check(cudaMallocHost(&allocated, kBytes), "cudaMallocHost");
  memory.reset(allocated, [](void* pinned) { ignore(cudaFreeHost(pinned)); });
}

std::shared_ptr<Resources> Resources::create(int device) {
  return {new Resources(device),
          [device](const Resources* resources) { release_on(device, [&] { delete resources; }); }};
}

}  // namespace tailcov::detail::cuda
