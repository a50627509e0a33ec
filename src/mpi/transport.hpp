#pragma once

#include <mpi.h>

#include <memory>

#include "runtime/transport.hpp"

namespace tailcov::detail {

/// MPI's counts are ints, so longer arrays are sent in chunks of this many items.
constexpr std::size_t kMaxMpiCount = std::size_t{1} << 27;

/// A `Transport` on a duplicate of the communicator, so that its messages cannot match the
/// caller's. The call is collective. Every buffer is in host memory, so MPI need not be CUDA-aware.
std::unique_ptr<Transport> make_mpi_transport(MPI_Comm communicator,
                                              std::size_t max_count = kMaxMpiCount);

}  // namespace tailcov::detail
