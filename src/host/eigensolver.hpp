#pragma once

#include <vector>

#include "base/block.hpp"
#include "base/runtime.hpp"

namespace tailcov::detail::host {

/// `Backend::leading_eigenpairs`: Lanczos for a few pairs of a large matrix, and LAPACK otherwise.
std::vector<double> leading_eigenpairs(Runtime& runtime, Block matrix, Block vectors);

}  // namespace tailcov::detail::host
