#pragma once

#include "host/kernels.hpp"

namespace tailcov::test {

/// The AVX-512 VNNI kernels' own templates, format and vector widths, with its two instructions
/// spelled out, so that a processor without them tests all the rest.
extern const detail::Kernels kEmulatedVnniKernels;

}  // namespace tailcov::test
