// The driver's contexts and peer access. A GPU's context is its number plus 1.

#include <cuda.h>

#include <bit>

#include "emulator/machine.hpp"

using namespace tailcov::emulator;

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

CUresult cuCtxGetCurrent(CUcontext* context) {
  *context = std::bit_cast<CUcontext>(std::intptr_t{has_context() ? current_device() + 1 : 0});
  return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
  has_context() = context != nullptr;
  current_device() =
      has_context() ? static_cast<int>(std::bit_cast<std::intptr_t>(context)) - 1 : 0;
  return CUDA_SUCCESS;
}

CUresult cuDeviceCanAccessPeer(int* is_possible, CUdevice reader, CUdevice owner) {
  const Call call;
  *is_possible = machine().settings.has_peer_access && reader != owner ? 1 : 0;
  return CUDA_SUCCESS;
}

CUresult cuMemPoolSetAccess(CUmemoryPool pool, const CUmemAccessDesc* access, std::size_t count) {
  const Call call;
  require(machine().settings.has_peer_access && count == 1 &&
              access->location.type == CU_MEM_LOCATION_TYPE_DEVICE,
          "a pool is opened to a GPU that cannot reach it");
  const std::pair peers{pool->device, access->location.id};
  if (access->flags == CU_MEM_ACCESS_FLAGS_PROT_NONE) {
    machine().peers.erase(peers);
  } else {
    machine().peers.insert(peers);
  }
  return CUDA_SUCCESS;
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
