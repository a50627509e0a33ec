#include "cuda/device/shared_library.hpp"

#include <dlfcn.h>

#include <filesystem>
#include <vector>

#include "tailcov/error.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {
namespace {

// Where a library may be, besides the dynamic loader's path. In the Python package this code is in
// site-packages/tailcov, and NVIDIA's wheels are beside that folder.
std::vector<std::filesystem::path> library_folders(const char* stem) {
  static constexpr char kInThisObject = 0;
  Dl_info own{};
  const std::filesystem::path object = dladdr(&kInThisObject, &own) != 0 ? own.dli_fname : "";
  if (!object.filename().string().starts_with("_core.")) return {TAILCOV_CUDA_LIBRARY_DIR};
  const std::filesystem::path wheels = object.parent_path().parent_path() / "nvidia";
  return {wheels / stem / "lib", wheels / "cu13/lib", TAILCOV_CUDA_LIBRARY_DIR};
}

}  // namespace

// RTLD_NODELETE keeps the library loaded after dlclose, so only the first load is slow.
SharedLibrary::SharedLibrary(const char* stem, int major)
    : file_(fmt::format("lib{}.so.{}", stem, major)) {
  constexpr int kFlags = RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE;
  void* handle = dlopen(file_.c_str(), kFlags);
  // NOLINTNEXTLINE(concurrency-mt-unsafe): glibc's dlerror is per thread.
  const char* message = handle == nullptr ? dlerror() : nullptr;
  const std::string reason = message != nullptr ? message : "not found";
  for (const std::filesystem::path& folder : library_folders(stem)) {
    if (handle == nullptr) handle = dlopen((folder / file_).c_str(), kFlags);
  }
  if (handle == nullptr) {
    throw UnavailableError(
        fmt::format("CUDA's {} could not be loaded ({}); add the toolkit's lib64 to "
                    "LD_LIBRARY_PATH, or for the wheel, pip install 'tailcov[cuda]'",
                    file_, reason));
  }
  handle_.reset(handle, dlclose);
}

void* SharedLibrary::address_of(const char* name) const {
  void* address = dlsym(handle_.get(), name);
  if (address == nullptr) throw UnavailableError(fmt::format("CUDA's {} has no {}", file_, name));
  return address;
}

}  // namespace tailcov::detail::cuda
