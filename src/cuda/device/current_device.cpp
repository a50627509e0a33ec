#include "cuda/device/current_device.hpp"

#include "cuda/cuda_backend.hpp"
#include "cuda/device/shared_library.hpp"
#include "cuda/device/status.hpp"
#include "tailcov/error.hpp"

namespace tailcov::detail::cuda {
namespace {

struct Driver {
  SharedLibrary library{"cuda", 1};
  TAILCOV_IMPORT(get_context, cuCtxGetCurrent);
  TAILCOV_IMPORT(set_context, cuCtxSetCurrent);
  TAILCOV_IMPORT(can_access_peer, cuDeviceCanAccessPeer);
  TAILCOV_IMPORT(set_pool_access, cuMemPoolSetAccess);
};

// Null if the driver's library lacks those functions. It is never destroyed, since a static
// `Context` needs it while the process ends.
const Driver* driver() {
  static const Driver* const found = []() -> const Driver* {
    try {
      return new Driver;
    } catch (const UnavailableError&) {
      return nullptr;
    }
  }();
  return found;
}

// The thread's context, which is null if it has none; or nothing if the driver cannot say.
std::optional<CUcontext> current_context() {
  CUcontext context = nullptr;
  if (driver() == nullptr || driver()->get_context(&context) != CUDA_SUCCESS) return {};
  return context;
}

}  // namespace

bool has_chosen_device() {
  int device = 0;
  ignore(cudaGetDevice(&device));
  return device != 0 || current_context().value_or(nullptr) != nullptr;
}

CurrentDevice::CurrentDevice(int number) : number_(number) {
  check(cudaGetDevice(&earlier_), "cudaGetDevice");
  earlier_context_ = current_context();
  if (number_ != earlier_ || earlier_context_ == CUcontext{})
    check(cudaSetDevice(number_), "cudaSetDevice");
}

CurrentDevice::~CurrentDevice() {
  if (earlier_context_) {
    driver()->set_context(*earlier_context_);
  } else if (number_ != earlier_) {
    ignore(cudaSetDevice(earlier_));
  }
}

PeerAccess::PeerAccess(cudaMemPool_t pool, int owner, int reader) : pool_(pool), reader_(reader) {
  int is_possible = 0;
  is_granted_ = pool != nullptr && driver() != nullptr &&
                driver()->can_access_peer(&is_possible, reader, owner) == CUDA_SUCCESS &&
                is_possible != 0 && set(CU_MEM_ACCESS_FLAGS_PROT_READWRITE);
}

PeerAccess::~PeerAccess() {
  if (is_granted_) static_cast<void>(set(CU_MEM_ACCESS_FLAGS_PROT_NONE));
}

bool PeerAccess::set(CUmemAccess_flags flags) const {
  CUmemAccessDesc access{};
  access.location.type = CU_MEM_LOCATION_TYPE_DEVICE;
  access.location.id = reader_;
  access.flags = flags;
  return driver()->set_pool_access(pool_, &access, 1) == CUDA_SUCCESS;
}

}  // namespace tailcov::detail::cuda
