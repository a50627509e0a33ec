#pragma once

// The PTX instructions of the fused screen, which need sm_80. The PTX manual gives the layouts of
// their fragments. The emulator replaces this header by
// tests/emulator/include/cuda/threshold/ptx.cuh.

#include <cuda_runtime.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace tailcov::detail::cuda::ptx {

/// Whether the architecture that is being compiled for has these instructions. A kernel must return
/// at once if it has not, so that the compiler drops them.
__device__ inline bool is_available() {
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 800
  return true;
#else
  return false;
#endif
}

/// The address of the block's dynamic shared memory, in the shared address space.
__device__ inline std::uint32_t dynamic_shared() {
  // NOLINTNEXTLINE(*-avoid-c-arrays, bugprone-dynamic-static-initializers)
  extern __shared__ __align__(128) std::byte memory[];
  return static_cast<std::uint32_t>(__cvta_generic_to_shared(memory));
}

/// Starts copying 16 bytes from global to shared memory, past the L1 cache.
__device__ inline void cp_async(std::uint32_t to, const void* from) {
  asm volatile("cp.async.cg.shared.global [%0], [%1], 16;" ::"r"(to), "l"(from) : "memory");
}

/// Makes a group of the copies that this thread has started since its last commit.
__device__ inline void cp_async_commit() { asm volatile("cp.async.commit_group;" ::: "memory"); }

/// Waits until at most `Pending` of this thread's groups are incomplete.
template <int Pending>
__device__ void cp_async_wait() {
  asm volatile("cp.async.wait_group %0;" ::"n"(Pending) : "memory");
}

/// Loads four matrices of 8 rows x 16 bytes. Lane 8m + r gives the address of row r of matrix m.
/// Register m of lane 4r + c gets bytes 4c to 4c + 3 of that row.
__device__ inline std::array<std::uint32_t, 4> ldmatrix(std::uint32_t row) {
  std::array<std::uint32_t, 4> result{};
  asm volatile("ldmatrix.sync.aligned.m8n8.x4.shared.b16 {%0, %1, %2, %3}, [%4];"
               : "=r"(result[0]), "=r"(result[1]), "=r"(result[2]), "=r"(result[3])
               : "r"(row)
               : "memory");
  return result;
}

/// C += A B in int8, for A of 16 x 32 and B of 32 x 8. With g = lane / 4 and t = lane % 4:
/// - a[i] holds four bytes of row g + 8 (i % 2), from column 4t + 16 (i / 2);
/// - b[i] holds four bytes of column g, from row 4t + 16i;
/// - c[i] is the entry in row g + 8 (i / 2) and column 2t + i % 2.
__device__ inline void mma(const std::array<std::uint32_t, 4>& a,
                           const std::array<std::uint32_t, 2>& b, std::array<std::int32_t, 4>& c) {
  asm volatile(
      "mma.sync.aligned.m16n8k32.row.col.s32.s8.s8.s32 "
      "{%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, {%0, %1, %2, %3};"
      : "+r"(c[0]), "+r"(c[1]), "+r"(c[2]), "+r"(c[3])
      : "r"(a[0]), "r"(a[1]), "r"(a[2]), "r"(a[3]), "r"(b[0]), "r"(b[1]));
}

}  // namespace tailcov::detail::cuda::ptx
