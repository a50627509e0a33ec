#pragma once

// How much memory a fit needs, so that one which cannot fit is refused before any work.

#include <cstdint>

#include "core/backend/backend.hpp"

namespace tailcov::detail {

/// The bytes of a fit's many host vectors of length n or p. These are
/// reserved together, and not one by one. A few of them cover the other ranks' columns too.
std::int64_t vector_bytes(Index rows, Shard cols);

/// Throws `MemoryError` unless the data and `estimate` fit the host's and the back end's budgets.
/// It allows for the pairs that survive the threshold by chance. Real correlations add more, so a
/// fit that passes here can still be refused during step V.
void require_memory(Backend& backend, Index rows, Index own_cols, const Options& options);

}  // namespace tailcov::detail
