#pragma once

// The Thrust algorithms in use. They run on the device's stream, allocate within its budget, and
// block the host.

#include <span>

#include "core/backend/pair.hpp"
#include "cuda/device/device.hpp"

namespace tailcov::detail::cuda {

void inclusive_scan(Device& device, std::span<Index> values);
/// Sorts the keys, and the values with them. It needs temporary memory of the same size as both.
void sort_by_key(Device& device, std::span<Index> keys, double* values);
/// The largest of the values, none of which may be negative.
double largest(Device& device, std::span<const double> values);
/// The number of pairs that pass the filter.
Index count_pairs(Device& device, std::span<const Pair> pairs, PairFilter filter);
/// Copies the pairs that pass the filter.
void copy_pairs(Device& device, std::span<const Pair> pairs, PairFilter filter, Pair* result);
/// Moves the pairs that survive to the front, and counts them.
Index keep_survivors(Device& device, std::span<Pair> pairs, double level);

}  // namespace tailcov::detail::cuda
