#pragma once

#include <string>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/options.hpp"

namespace tailcov::detail {

/// A warning to show before a fit of tall data whose sum over all pairs of rows will take over a
/// minute, or none.
std::vector<std::string> slow_fit_warnings(const MatrixView& data, const Options& options,
                                           const Context& context);

}  // namespace tailcov::detail
