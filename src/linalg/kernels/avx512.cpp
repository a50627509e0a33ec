#include "linalg/kernels/kernel_templates.hpp"

namespace tailcov::detail::dense {
namespace {

struct Avx512 {
  using Doubles [[gnu::vector_size(64)]] = double;
};

}  // namespace

constinit const Kernels kAvx512Kernels = KernelTemplates<Avx512>::table();

}  // namespace tailcov::detail::dense
