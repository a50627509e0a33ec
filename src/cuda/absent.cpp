// The functions of cuda_backend.hpp for a build without CUDA: there is never a GPU.

#include "cuda/cuda_backend.hpp"

namespace tailcov::detail::cuda {
namespace {

[[noreturn]] void refuse() { throw UnavailableError("this build of tailcov has no CUDA back end"); }

}  // namespace

bool is_present() { return false; }

int device_count() { return 0; }

int find_device(int /*asked*/) { refuse(); }

bool has_chosen_device() { return false; }

void describe_installation(int /*device*/, const Note& /*note*/) { refuse(); }

int device_holding(const MatrixView& /*view*/) { return -1; }

void synchronise(int /*device*/, void* /*stream*/) { refuse(); }

void with_current_device(int /*device*/, const std::function<void()>& work) { work(); }

std::shared_ptr<void> allocate_on(int /*device*/, std::int64_t /*bytes*/) { refuse(); }

std::vector<ScreenKind> available_screens(int /*device*/) { refuse(); }

// NOLINTNEXTLINE(performance-unnecessary-value-param)
std::unique_ptr<GpuBackend> make_backend(Runtime& /*runtime*/, Gpus /*gpus*/) { refuse(); }

}  // namespace tailcov::detail::cuda
