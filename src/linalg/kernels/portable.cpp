#include "linalg/kernels/kernel_templates.hpp"

namespace tailcov::detail::dense {
namespace {

struct Portable {
  using Doubles [[gnu::vector_size(16)]] = double;
};

}  // namespace

constinit const Kernels kPortableKernels = KernelTemplates<Portable>::table();

const Kernels& kernels_for([[maybe_unused]] InstructionSet instructions) {
#ifdef TAILCOV_X86_KERNELS
  using enum InstructionSet;
  if (instructions == avx2 || instructions == avx_vnni) return kAvx2Kernels;
  if (instructions == avx512 || instructions == avx512_vnni) return kAvx512Kernels;
#endif
  return kPortableKernels;
}

}  // namespace tailcov::detail::dense
