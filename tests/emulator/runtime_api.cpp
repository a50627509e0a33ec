// The runtime's devices, copies and launches.

#include <cuda_runtime.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <map>
#include <string_view>

#include "emulator/machine.hpp"
#include "emulator/races.hpp"

using namespace tailcov::emulator;

namespace {

// The dynamic shared memory that a kernel gets unasked, and the most that every GPU since sm_80
// allows.
constexpr int kDefaultSharedBytes = 48 << 10;
constexpr int kMostSharedBytes = 99 << 10;

std::map<const void*, int>& allowed_shared_bytes() {
  static std::map<const void*, int> by_kernel;
  return by_kernel;
}

const Settings& settings() { return machine().settings; }

void require_side(const void* first, std::size_t bytes, bool on_device, const char* what) {
  if (on_device) {
    require_on_device(first, bytes, what);
  } else {
    require_on_host(first, what);
  }
}

// A copy also reads or writes its host memory late, as CUDA does for pinned memory and may for
// pageable memory.
void queue_copy(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                std::size_t bytes, std::size_t lines, cudaMemcpyKind kind, cudaStream_t stream) {
  // Only a copy of the default kind may come from another GPU.
  const int own = current_device();
  if (kind == cudaMemcpyDefault) {
    require(device_of(from) >= 0 && device_of(from) != own,
            "only a copy from another GPU is emulated with cudaMemcpyDefault");
    current_device() = device_of(from);
    Counts& counts = machine().counts;
    (machine().peers.contains({current_device(), own}) ? counts.bytes_direct
                                                       : counts.bytes_staged) +=
        static_cast<std::int64_t>(bytes * lines);
  }
  require_side(from, (lines - 1) * from_pitch + bytes, kind != cudaMemcpyHostToDevice,
               "a copy's source");
  current_device() = own;
  require_side(to, (lines - 1) * to_pitch + bytes, kind != cudaMemcpyDeviceToHost,
               "a copy's target");
  if (kind == cudaMemcpyHostToDevice)
    machine().counts.bytes_up += static_cast<std::int64_t>(bytes * lines);
  if (kind == cudaMemcpyDeviceToHost)
    machine().counts.bytes_down += static_cast<std::int64_t>(bytes * lines);
  enqueue(stream, [=] {
    for (std::size_t line = 0; line < lines; ++line) {
      auto* target = static_cast<std::byte*>(to) + line * to_pitch;
      const auto* source = static_cast<const std::byte*>(from) + line * from_pitch;
      if (kind != cudaMemcpyHostToDevice) record(source, bytes, Access::read);
      if (kind != cudaMemcpyDeviceToHost) record(target, bytes, Access::write);
      std::memcpy(target, source, bytes);
    }
  });
}

}  // namespace

cudaError_t tailcov::emulator::allow_shared_memory(const void* function,
                                                   cudaFuncAttribute attribute, int bytes) {
  const Call call("cudaFuncSetAttribute");
  require(attribute == cudaFuncAttributeMaxDynamicSharedMemorySize,
          "that attribute is not emulated");
  if (call.fails() || bytes > kMostSharedBytes || settings().compute_capability < 80)
    return failure(cudaErrorInvalidValue);
  allowed_shared_bytes()[function] = bytes;
  return cudaSuccess;
}

cudaError_t tailcov::emulator::describe_kernel(cudaFuncAttributes& attributes) {
  const Call call("cudaFuncGetAttributes");
  if (call.fails()) return failure(cudaErrorInvalidDeviceFunction);
  attributes.ptxVersion = settings().compute_capability;
  return cudaSuccess;
}

cudaError_t tailcov::emulator::launch(const cudaLaunchConfig_t& config, const void* function,
                                      std::initializer_list<std::span<const std::byte>> arguments,
                                      std::function<void()> kernel) {
  const Call call("cudaLaunchKernelEx");
  if (call.fails() || current_device() == settings().failing_device)
    return failure(cudaErrorLaunchOutOfResources);
  const dim3 grid = config.gridDim;
  const dim3 block = config.blockDim;
  const std::size_t shared = config.dynamicSmemBytes;
  require(grid.y * grid.z * block.y * block.z == 1 && block.x % kLanes == 0,
          "only launches of whole warps in one dimension are emulated");
  require(
      std::cmp_less_equal(shared, std::max(kDefaultSharedBytes, allowed_shared_bytes()[function])),
      "a launch asks for more shared memory than its kernel was allowed");
  require(grid.x > 0 && std::cmp_less_equal(grid.x, settings().largest_grid) && block.x > 0 &&
              block.x <= 1024,
          "a launch is outside the device's limits");
  for (const auto argument : arguments) check_argument(argument.data(), argument.size());
  ++machine().counts.launches;
  ++machine().counts.launches_on[current_device()];
  enqueue(config.stream,
          [=, body = std::move(kernel)] { run_grid(grid.x, block.x, shared, body); });
  return cudaSuccess;
}

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

cudaError_t cudaGetLastError() { return take_last_error(); }

const char* cudaGetErrorString(cudaError_t /*status*/) { return "an emulated failure"; }

cudaError_t cudaDriverGetVersion(int* version) {
  const Call call;
  *version = settings().driver_version;
  return cudaSuccess;
}

// As the real one does, it leaves the count unwritten when it fails.
cudaError_t cudaGetDeviceCount(int* count) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorInitializationError);
  if (settings().driver_version < CUDART_VERSION / 1000 * 1000)
    return failure(cudaErrorInsufficientDriver);
  if (settings().devices == 0) return failure(cudaErrorNoDevice);
  *count = settings().devices;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  *device = current_device();
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorDevicesUnavailable);
  require(device >= 0 && device < settings().devices, "there is no such device");
  current_device() = device;
  make_context();
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  for (const auto& [which, answer] :
       {std::pair{cudaDevAttrComputeCapabilityMajor, settings().compute_capability / 10},
        {cudaDevAttrComputeCapabilityMinor, settings().compute_capability % 10},
        {cudaDevAttrL2CacheSize, 1 << 20},
        {cudaDevAttrMaxGridDimX, settings().largest_grid},
        {cudaDevAttrMaxPitch, settings().longest_pitch},
        {cudaDevAttrMemoryPoolsSupported, settings().has_memory_pools ? 1 : 0},
        {cudaDevAttrMultiProcessorCount, settings().multiprocessors}}) {
    if (which != attribute) continue;
    *value = answer;
    return cudaSuccess;
  }
  violation("that attribute is not emulated");
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  *properties = {};
  std::ranges::copy(std::string_view("emulated GPU"), properties->name);
  properties->major = settings().compute_capability / 10;
  properties->minor = settings().compute_capability % 10;
  properties->multiProcessorCount = settings().multiprocessors;
  properties->totalGlobalMem = settings().memory;
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  *free = free_memory();
  *total = settings().memory;
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* address) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  *attributes = {};
  attributes->device = device_of(address);
  attributes->type = attributes->device >= 0 ? cudaMemoryTypeDevice : cudaMemoryTypeUnregistered;
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  require_on_device(memory, bytes, "cudaMemsetAsync's target");
  enqueue(stream, [=] {
    record(memory, bytes, Access::write);
    std::memset(memory, value, bytes);
  });
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  queue_copy(to, bytes, from, bytes, bytes, 1, kind, stream);
  return cudaSuccess;
}

cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from,
                              std::size_t from_pitch, std::size_t bytes, std::size_t lines,
                              cudaMemcpyKind kind, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  require(bytes <= std::min(to_pitch, from_pitch) &&
              std::cmp_less_equal(std::max(to_pitch, from_pitch), settings().longest_pitch),
          "a pitch is less than the width, or over the device's limit");
  queue_copy(to, to_pitch, from, from_pitch, bytes, lines, kind, stream);
  return cudaSuccess;
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
