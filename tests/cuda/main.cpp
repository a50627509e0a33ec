// Runs the common tests on the CUDA back end. The program is linked either to CUDA or to the
// emulator.

#include <cuda_runtime_api.h>

#include <cstdlib>
#include <iostream>
#include <string_view>
#include <utility>

#include "api/placement.hpp"
#include "cuda/cuda_backend.hpp"
#include "cuda/gpu.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"

namespace tailcov::test {

using namespace detail;

cuda::ScreenKind screen_under_test() {
  const char* name = std::getenv("TAILCOV_TEST_SCREEN");  // NOLINT(concurrency-mt-unsafe)
  if (name != nullptr && std::string_view(name) == "cublas") return cuda::ScreenKind::cublas;
  return cuda::available_screens(cuda::find_device(-1)).front();
}

Context gpu_context(Context::Settings settings, std::optional<Index> max_blocks) {
  settings.backend = BackendKind::cuda;
  return GpuState::with_choice({}, std::move(settings),
                               {.screen = screen_under_test(), .max_blocks = max_blocks});
}

std::vector<Context> contexts_under_test() { return {gpu_context()}; }

std::vector<MakeBackend> backends_under_test() {
  return {[](Runtime& runtime) {
    return cuda::make_backend(runtime, {{{cuda::find_device(-1), screen_under_test()}}});
  }};
}

Allocations& allocations() {
  thread_local Allocations counts;
  return counts;
}

namespace {

template <class Allocate>
cudaError_t counted_allocation(std::size_t bytes, Allocate allocate) {
  Allocations& counts = allocations();
  const cudaError_t status =
      allocate(counts.made++ == counts.failing ? std::size_t{1} << 46 : bytes);
  counts.live += status == cudaSuccess ? 1 : 0;
  return status;
}

}  // namespace
}  // namespace tailcov::test

// The linker's --wrap option redirects these four calls here.
// NOLINTBEGIN(*-reserved-identifier, *-identifier-naming, misc-use-internal-linkage)
extern "C" {

decltype(cudaMalloc) __real_cudaMalloc;
decltype(cudaMallocFromPoolAsync) __real_cudaMallocFromPoolAsync;
decltype(cudaFree) __real_cudaFree;
decltype(cudaFreeAsync) __real_cudaFreeAsync;

cudaError_t __wrap_cudaMalloc(void** memory, std::size_t bytes) {
  return tailcov::test::counted_allocation(
      bytes, [&](std::size_t size) { return __real_cudaMalloc(memory, size); });
}

cudaError_t __wrap_cudaMallocFromPoolAsync(void** memory, std::size_t bytes, cudaMemPool_t pool,
                                           cudaStream_t stream) {
  return tailcov::test::counted_allocation(bytes, [&](std::size_t size) {
    return __real_cudaMallocFromPoolAsync(memory, size, pool, stream);
  });
}

cudaError_t __wrap_cudaFree(void* memory) {
  --tailcov::test::allocations().live;
  return __real_cudaFree(memory);
}

cudaError_t __wrap_cudaFreeAsync(void* memory, cudaStream_t stream) {
  --tailcov::test::allocations().live;
  return __real_cudaFreeAsync(memory, stream);
}
}
// NOLINTEND(*-reserved-identifier, *-identifier-naming, misc-use-internal-linkage)

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  if (!tailcov::detail::cuda::is_present()) {
    constexpr int kSkipped = 77;
    std::cout << "Skipped: this machine has no GPU.\n";
    return kSkipped;
  }
  return RUN_ALL_TESTS();
}
