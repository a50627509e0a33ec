// The runtime's allocators. A pool keeps nothing, so that any use of freed memory faults.

#include <cuda_runtime_api.h>

#include <cstdint>

#include "emulator/machine.hpp"

using namespace tailcov::emulator;

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  const Call call(__func__);
  void* reserved = call.fails() ? nullptr : reserve(bytes);
  if (reserved == nullptr) return failure(cudaErrorMemoryAllocation);
  admit(reserved);
  *memory = reserved;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  const Call call;
  synchronise_device();
  retire(memory);
  unmap(memory);
  return cudaSuccess;
}

cudaError_t cudaMallocFromPoolAsync(void** memory, std::size_t bytes, cudaMemPool_t pool,
                                    cudaStream_t stream) {
  const Call call(__func__);
  require(pool->device == current_device(), "a pool is not of the current device");
  void* reserved = call.fails() ? nullptr : reserve(bytes);
  if (reserved == nullptr) return failure(cudaErrorMemoryAllocation);
  enqueue(stream, [reserved] { admit(reserved); });
  if (has_device_access()) run_now(stream);  // Thrust is about to use it.
  *memory = reserved;
  return cudaSuccess;
}

cudaError_t cudaFreeAsync(void* memory, cudaStream_t stream) {
  const Call call;
  retire(memory);
  enqueue(stream, [memory] { unmap(memory); });
  return cudaSuccess;
}

cudaError_t cudaMemPoolCreate(cudaMemPool_t* pool, const cudaMemPoolProps* properties) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorMemoryAllocation);
  require(machine().settings.has_memory_pools, "this device has no memory pools");
  require(properties->allocType == cudaMemAllocationTypePinned &&
              properties->location.type == cudaMemLocationTypeDevice,
          "only pools of device memory are emulated");
  *pool = new CUmemPoolHandle_st{properties->location.id};
  ++machine().live_handles;
  return cudaSuccess;
}

cudaError_t cudaMemPoolDestroy(cudaMemPool_t pool) {
  const Call call;
  delete pool;
  --machine().live_handles;
  return cudaSuccess;
}

cudaError_t cudaMemPoolSetAttribute(cudaMemPool_t /*pool*/, cudaMemPoolAttr attribute,
                                    void* /*value*/) {
  const Call call(__func__);
  require(attribute == cudaMemPoolAttrReleaseThreshold, "that attribute is not emulated");
  return call.fails() ? failure(cudaErrorUnknown) : cudaSuccess;
}

cudaError_t cudaMemPoolGetAttribute(cudaMemPool_t /*pool*/, cudaMemPoolAttr attribute,
                                    void* value) {
  const Call call(__func__);
  require(attribute == cudaMemPoolAttrReservedMemCurrent, "that attribute is not emulated");
  *static_cast<std::uint64_t*>(value) = 0;
  return call.fails() ? failure(cudaErrorUnknown) : cudaSuccess;
}

cudaError_t cudaMemPoolTrimTo(cudaMemPool_t /*pool*/, std::size_t /*kept*/) { return cudaSuccess; }

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorMemoryAllocation);
  *memory = ::operator new(bytes);
  ++machine().live_handles;
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) {
  const Call call;
  synchronise_device();
  ::operator delete(memory);
  --machine().live_handles;
  return cudaSuccess;
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
