#include "support/emulated_vnni.hpp"

#include "host/kernel_templates.hpp"
#include "host/screen_formats.hpp"

namespace tailcov::test {
namespace {

struct EmulatedVnni : detail::Vectors<64> {
  static constexpr detail::ScreenFormat kFormat = detail::kVnniFormat;

  // VPDPBUSD. Inlining it 24 times over would only slow the build.
  [[gnu::noinline]] static Words multiply_add(Words lanes, Words left, Words right) {
    for (int shift = 0; shift < 32; shift += 8) {
      lanes += ((left >> shift) & 0xFF) * Words(Ints(right << (24 - shift)) >> 24);
    }
    return lanes;
  }

  [[gnu::noinline]] static std::uint32_t sign_bits(Ints mask) {
    std::uint32_t bits = 0;
    for (int k = 0; k < 16; ++k) bits |= mask[k] < 0 ? 1U << k : 0;
    return bits;
  }
};

}  // namespace

constinit const detail::Kernels kEmulatedVnniKernels =
    detail::KernelTemplates<EmulatedVnni>::table();

}  // namespace tailcov::test
