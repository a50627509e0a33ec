#include "host/kernels.hpp"

namespace tailcov::detail {

const Kernels* kernels_for(InstructionSet instructions) {
#ifdef TAILCOV_X86_KERNELS
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool vnni = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vnni");
  if (instructions == InstructionSet::avx2 && avx2) return &kAvx2Kernels;
  if (instructions == InstructionSet::avx512_vnni && avx2 && vnni) return &kAvx512VnniKernels;
#endif
  return instructions == InstructionSet::portable ? &kPortableKernels : nullptr;
}

}  // namespace tailcov::detail
