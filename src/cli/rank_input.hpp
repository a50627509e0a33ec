#pragma once

// tailcov-mpi's input. Each rank reads its own copy of the files, which may be on its node's disk.

#include "cli/arguments.hpp"
#include "runtime/communicator.hpp"
#include "tailcov/io.hpp"

namespace tailcov::cli {

/// Throws `ArgumentError`, and names a rank, unless all have read a table of the same shape, names
/// and values. The values are compared only if the ranks' files are not the very same ones. If
/// each table is its rank's share of the columns, the files' bytes are compared in their place.
void require_same_table(const detail::Communicator& comm, const Input& input, const Table& table,
                        bool is_share);

/// A copy of this rank's columns, and their names. Both it and the table must be within the budget.
Table own_columns(const detail::Communicator& comm, const Table& table, const RunOptions& running);

}  // namespace tailcov::cli
