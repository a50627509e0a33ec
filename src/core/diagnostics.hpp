#pragma once

#include <span>

#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Hill's estimate from the largest min(ceil(2 sqrt n), floor(n / 2)) of the n positive values.
double hill_tail_index(std::span<const double> xi);

/// Fills in the summary's tail index and warnings, for a model of the whole input.
void diagnose(ModelParts& parts);

}  // namespace tailcov::detail
