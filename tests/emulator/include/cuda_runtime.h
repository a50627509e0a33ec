#pragma once

// Stands in for the toolkit's header of this name, so that the host's compiler can build a .cu file
// as it is. The runtime's C interface is the real one; only what nvcc itself provides is here.

#include <cuda_runtime_api.h>
#include <math.h>  // NOLINT(*-deprecated-headers): kernels call these without std::.

#include <bit>
#include <functional>
#include <initializer_list>
#include <span>
#include <tuple>
#include <utility>

#include "emulator/machine.hpp"

namespace tailcov::emulator {

cudaError_t allow_shared_memory(const void* function, cudaFuncAttribute attribute, int bytes);
cudaError_t describe_kernel(cudaFuncAttributes& attributes);
cudaError_t launch(const cudaLaunchConfig_t& config, const void* function,
                   std::initializer_list<std::span<const std::byte>> arguments,
                   std::function<void()> kernel);
void barrier(unsigned line);
double shuffle_xor(unsigned mask, double value, unsigned distance, unsigned line);
unsigned long long add_atomically(unsigned long long* counter, unsigned long long amount);

/// With its padding zeroed, which could otherwise hold what looks like a pointer.
template <class Value>
std::span<const std::byte> bytes_of_argument(Value& value) {
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&value);
#endif
  return std::as_bytes(std::span(&value, 1));
}

}  // namespace tailcov::emulator

// NOLINTBEGIN(*-reserved-identifier, *-reserved-macro-identifier, *-identifier-naming)

// One block runs at a time.
#undef __shared__
#define __shared__ static
#undef __launch_bounds__
#define __launch_bounds__(...)

inline uint3 threadIdx;
inline uint3 blockIdx;
inline uint3 blockDim;
inline uint3 gridDim;

template <class... Parameters>
const void* address_of_kernel(void (*kernel)(Parameters...)) {
  return reinterpret_cast<const void*>(kernel);  // NOLINT(*-reinterpret-cast): as CUDA does.
}

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments&&... arguments) {
  return [&](Parameters... copies) {
    return tailcov::emulator::launch(*config, address_of_kernel(kernel),
                                     {tailcov::emulator::bytes_of_argument(copies)...},
                                     [=] { kernel(copies...); });
  }(std::forward<Arguments>(arguments)...);
}

template <class... Parameters>
cudaError_t cudaFuncSetAttribute(void (*kernel)(Parameters...), cudaFuncAttribute attribute,
                                 int value) {
  return tailcov::emulator::allow_shared_memory(address_of_kernel(kernel), attribute, value);
}

template <class... Parameters>
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes,
                                  void (* /*kernel*/)(Parameters...)) {
  return tailcov::emulator::describe_kernel(*attributes);
}

inline void __syncthreads(unsigned line = __builtin_LINE()) { tailcov::emulator::barrier(line); }

inline double __shfl_xor_sync(unsigned mask, double value, int distance,
                              unsigned line = __builtin_LINE()) {
  return tailcov::emulator::shuffle_xor(mask, value, distance, line);
}

inline float __shfl_xor_sync(unsigned mask, float value, int distance,
                             unsigned line = __builtin_LINE()) {
  return static_cast<float>(tailcov::emulator::shuffle_xor(mask, value, distance, line));
}

inline unsigned long long atomicAdd(unsigned long long* counter, unsigned long long amount) {
  return tailcov::emulator::add_atomically(counter, amount);
}

inline double __dadd_rn(double left, double right) { return left + right; }

inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }

inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
  return static_cast<unsigned>((std::uint64_t{high} << 32 | low) << (shift % 32) >> 32);
}

// NOLINTEND(*-reserved-identifier, *-reserved-macro-identifier, *-identifier-naming)
