#include "linalg/kernels/kernel_templates.hpp"

namespace tailcov::detail::dense {
namespace {

struct Avx2 {
  using Doubles [[gnu::vector_size(32)]] = double;
};

}  // namespace

constinit const Kernels kAvx2Kernels = KernelTemplates<Avx2>::table();

}  // namespace tailcov::detail::dense
