#pragma once

#include <string>

#include "tailcov/context.hpp"

namespace tailcov {

struct SelfTest {
  bool passed = false;
  /// The versions, the hardware and each comparison's error, as text for a bug report.
  std::string report{};
};

/// Compares the context's back end with the reference, on built-in samples. With `automatic` it
/// compares each that this machine has, and a GPU that is present but cannot be used fails it.
[[nodiscard]] TAILCOV_API SelfTest selftest(const Context& context = {});

}  // namespace tailcov
