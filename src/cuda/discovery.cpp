// Finds a usable GPU, or explains why there is none.

#include <string>
#include <variant>

#include "cuda/cuda_backend.hpp"
#include "cuda/device/device.hpp"
#include "cuda/linalg/blas.hpp"
#include "cuda/linalg/solver.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {
namespace {

// CUDA 13 compiles for nothing older than compute capability 7.5. CUDA 12 also serves the V100.
constexpr int kMinCapability = CUDART_VERSION >= 13'000 ? 75 : 70;

// CUDA's version number 13000 as "13.0".
std::string release(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

// The newest CUDA version that the driver supports, or 0 if there is no driver.
int driver_version() {
  int version = 0;
  ignore(cudaDriverGetVersion(&version));
  return version;
}

cudaError_t count_devices(int& count) {
  const cudaError_t status = cudaGetDeviceCount(&count);
  ignore(status);
  return status;
}

int capability(int device) {
  int major = 0;
  int minor = 0;
  check(cudaDeviceGetAttribute(&major, cudaDevAttrComputeCapabilityMajor, device),
        "cudaDeviceGetAttribute");
  check(cudaDeviceGetAttribute(&minor, cudaDevAttrComputeCapabilityMinor, device),
        "cudaDeviceGetAttribute");
  return 10 * major + minor;
}

[[noreturn]] void refuse(const std::string& reason) {
  throw UnavailableError("CUDA cannot be used: " + reason);
}

}  // namespace

bool is_present() {
  if (driver_version() == 0) return false;
  int count = 0;
  const cudaError_t status = count_devices(count);
  return status != cudaErrorNoDevice && status != cudaErrorStubLibrary;
}

int device_count() {
  int count = 0;
  return driver_version() > 0 && count_devices(count) == cudaSuccess ? count : 0;
}

int find_device(int asked) {
  const int driver = driver_version();
  if (driver == 0) refuse("no driver was found for an NVIDIA GPU");
  int count = 0;
  const cudaError_t status = count_devices(count);
  if (status == cudaErrorInsufficientDriver) {
    refuse(fmt::format("the driver is for CUDA {}, and this build needs {}", release(driver),
                       release(CUDART_VERSION)));
  }
  if (status == cudaErrorNoDevice) refuse("the driver shows no GPU; see CUDA_VISIBLE_DEVICES");
  if (status != cudaSuccess) refuse(cudaGetErrorString(status));
  if (asked >= count)
    refuse(fmt::format("there is no GPU {}, as the last is numbered {}", asked, count - 1));
  int device = asked;
  if (device < 0) check(cudaGetDevice(&device), "cudaGetDevice");
  if (const int found = capability(device); found < kMinCapability) {
    refuse(fmt::format("GPU {} has compute capability {:.1f}, and {:g} is needed", device,
                       found / 10.0, kMinCapability / 10.0));
  }
  return device;
}

int device_holding(const MatrixView& view) {
  const void* data = std::visit([](const void* values) { return values; }, view.data());
  cudaPointerAttributes found{};
  const cudaError_t status = cudaPointerGetAttributes(&found, data);
  ignore(status);
  const bool is_held = found.type == cudaMemoryTypeDevice || found.type == cudaMemoryTypeManaged;
  return status == cudaSuccess && is_held ? found.device : -1;
}

void describe_installation(int device, const Note& note) {
  const cudaDeviceProp properties = properties_of(device);
  note("GPU", fmt::format("{} (device {}), compute capability {}.{}, {}, {}", properties.name,
                          device, properties.major, properties.minor,
                          counted(properties.multiProcessorCount, "multiprocessor"),
                          byte_size(static_cast<std::int64_t>(properties.totalGlobalMem))));
  note("CUDA", fmt::format("driver for {}, runtime {}, built for {}", release(driver_version()),
                           release(CUDART_VERSION), TAILCOV_CUDA_ARCHITECTURES));
  note("cuBLAS", Blas::version());
  note("cuSOLVER", Solver::version());
}

}  // namespace tailcov::detail::cuda
