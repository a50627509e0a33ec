#pragma once

// Stands in for src/cuda/threshold/ptx.cuh, which documents these. tests/emulator/ptx.cpp defines
// them.

#include <array>
#include <cstdint>

namespace tailcov::detail::cuda::ptx {

bool is_available();
std::uint32_t dynamic_shared();

void cp_async(std::uint32_t to, const void* from);
void cp_async_commit();
void cp_async_wait(int pending);
template <int Pending>
void cp_async_wait() {
  cp_async_wait(Pending);
}

std::array<std::uint32_t, 4> ldmatrix(std::uint32_t row, unsigned line = __builtin_LINE());
void mma(const std::array<std::uint32_t, 4>& a, const std::array<std::uint32_t, 2>& b,
         std::array<std::int32_t, 4>& c, unsigned line = __builtin_LINE());

}  // namespace tailcov::detail::cuda::ptx
