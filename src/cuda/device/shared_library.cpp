#include "cuda/device/shared_library.hpp"

#include <dlfcn.h>

#include "tailcov/error.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {

// Searches the dynamic loader's path, and then the toolkit that the build used. RTLD_NODELETE keeps
// the library loaded after dlclose, so only the first load is slow.
SharedLibrary::SharedLibrary(const char* stem, int major)
    : file_(fmt::format("lib{}.so.{}", stem, major)) {
  constexpr int kFlags = RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE;
  void* handle = dlopen(file_.c_str(), kFlags);
  if (handle == nullptr) {
    const char* message = dlerror();  // NOLINT(concurrency-mt-unsafe): glibc's is per thread.
    const std::string reason = message != nullptr ? message : "not found";
    handle = dlopen(fmt::format("{}/{}", TAILCOV_CUDA_LIBRARY_DIR, file_).c_str(), kFlags);
    if (handle == nullptr) {
      throw UnavailableError(fmt::format(
          "CUDA's {} could not be loaded ({}); add the toolkit's lib64 to LD_LIBRARY_PATH", file_,
          reason));
    }
  }
  handle_.reset(handle, dlclose);
}

void* SharedLibrary::address_of(const char* name) const {
  void* address = dlsym(handle_.get(), name);
  if (address == nullptr) throw UnavailableError(fmt::format("CUDA's {} has no {}", file_, name));
  return address;
}

}  // namespace tailcov::detail::cuda
