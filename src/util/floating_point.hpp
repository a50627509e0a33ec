#pragma once

#include <cfenv>

#include "util/non_movable.hpp"

namespace tailcov::detail {

/// While this lives, the calling thread has C's default floating-point environment: no traps,
/// rounding to nearest, and subnormal numbers. The caller's is then restored, with its flags.
/// LAPACK and tailcov both rely on infinities and NaN, so each public function that computes holds
/// one, by itself or in its `Runtime`.
class DefaultFloatingPoint : NonMovable {
 public:
  DefaultFloatingPoint() {
    std::fegetenv(&callers_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultFloatingPoint() { std::fesetenv(&callers_); }

 private:
  std::fenv_t callers_{};
};

}  // namespace tailcov::detail
