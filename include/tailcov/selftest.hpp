#pragma once

/// @file
/// A check of this machine's back ends.

#include <string>

#include "tailcov/context.hpp"

namespace tailcov {

/// The outcome of `selftest`.
struct SelfTest {
  /// Whether every comparison was within its tolerance.
  bool passed = false;
  /// The versions, the hardware and each comparison's error, as text for a bug report.
  std::string report{};
};

/// Compares the context's back end with the reference, on built-in samples. With
/// `BackendKind::automatic` it compares every back end that this machine has, and fails if a GPU is
/// present but cannot be used.
[[nodiscard]] TAILCOV_FUNCTION SelfTest selftest(const Context& context = {});

}  // namespace tailcov
