#pragma once

#include "linalg/block.hpp"
#include "runtime/memory.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// Allocation in a back end's memory, and transfers to and from it.
class MemoryOps : NonMovable {
 public:
  virtual ~MemoryOps() = default;

  /// The budget that `allocate` draws on. For the CPU back end it is the runtime's own.
  [[nodiscard]] virtual MemoryBudget& budget() = 0;
  /// An array whose values are uninitialised.
  virtual Array allocate(Index rows, Index cols) = 0;
  /// Copies a matrix of any type and order into the back end's memory.
  virtual void upload(const MatrixView& from, Block to) = 0;
  virtual void download(ConstBlock from, Block to_host) = 0;
  /// Sets row k of the result to row rows[k] of the data.
  virtual void gather_rows(ConstBlock data, std::span<const Index> rows, Block result) = 0;
  /// Describes a block of the back end's memory as a view, which `upload` can copy from.
  [[nodiscard]] virtual MatrixView view(ConstBlock block) const = 0;
};

}  // namespace tailcov::detail
