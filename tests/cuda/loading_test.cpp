// The toolkit's real libraries, which load without a GPU.

#include <link.h>

#include <string_view>

#include "cuda/linalg/blas.hpp"
#include "cuda/linalg/solver.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

bool is_loaded(std::string_view name) {
  const auto matches = [](dl_phdr_info* library, std::size_t /*size*/, void* wanted) {
    return std::string_view(library->dlpi_name).find(*static_cast<std::string_view*>(wanted)) !=
                   std::string_view::npos
               ? 1
               : 0;
  };
  return dl_iterate_phdr(matches, &name) != 0;
}

TEST(CudaLibraries, LoadOnlyWhenAskedForAndHaveEveryFunctionInUse) {
  static_cast<void>(fit(correlated_sample(20, 30), {}, Context({.backend = BackendKind::cpu})));
  EXPECT_FALSE(is_loaded("libcublas"));
  EXPECT_FALSE(is_loaded("libcusolver"));
  EXPECT_GE(std::stoi(detail::cuda::Blas::version()), CUDART_VERSION / 1000);
  EXPECT_GE(std::stoi(detail::cuda::Solver::version()), CUDART_VERSION / 1000 - 1);
  EXPECT_TRUE(is_loaded("libcublas"));
  EXPECT_TRUE(is_loaded("libcusolver"));
}

}  // namespace
}  // namespace tailcov::test
