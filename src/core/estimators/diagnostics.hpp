#pragma once

#include <span>
#include <vector>

#include "core/data/sample.hpp"
#include "core/estimators/estimate.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Hill's estimate of the tail index, from the largest min(ceil(2 sqrt n), floor(n / 2)) of the n
/// positive values of xi.
double hill_tail_index(std::span<const double> xi);

/// Finds the rows that an eigenvector has "latched onto". When p is much larger than n, an
/// eigenvector beyond the strong factors points at a single row, whose xi then comes out far too
/// low.
///
/// With all rows scaled to unit length, such a row holds over max(1/3, 4 ln n / n) of the
/// eigenvector's squared scores. For a real factor, the largest share is about 2 ln n / n.
std::vector<Index> latched_rows(const Matrix& scores, std::span<const double> squared_norms);

/// Sets the summary's tail index, and adds its warnings. Call it after `restore_set_aside`.
void diagnose(const Communicator& comm, const Sample& sample, Estimate& estimate);

}  // namespace tailcov::detail
