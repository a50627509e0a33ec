#pragma once

#include <cstdint>
#include <memory>

#include "core/backend/column_ops.hpp"
#include "core/backend/dense_ops.hpp"
#include "core/backend/huber_ops.hpp"
#include "core/backend/kendall_ops.hpp"
#include "core/backend/memory_ops.hpp"
#include "core/backend/threshold_ops.hpp"
#include "runtime/runtime.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// The bytes of its own memory that a back end needs for a fit, beyond the arrays of src/core.
struct Workspace {
  /// In steps I to IV. One copy of an eigensolver's matrix is counted by src/core, and not here.
  std::int64_t spectrum;
  /// During step V's scan, including the pairs that it finds.
  std::int64_t scan;
  /// During the repair: the pairs, and one `SparseCorrelation`.
  std::int64_t repair;
};

/// A processor that the estimators can run on, as six interfaces with one job each. Only a function
/// that may use all six takes a `Backend&`; the others take a `BackendView`.
///
/// These conventions hold in all six:
/// - A `Block` is in the back end's memory, so src/core never dereferences one.
/// - Spans and vectors are on the host, and at most n or p long, but for lists of pairs.
/// - An operation that takes an `Array` may rely on the zeros that pad its columns.
/// - A back end sees only its own rank's columns, of which there may be none.
class Backend : NonMovable {
 public:
  explicit Backend(Runtime& runtime) : runtime_(&runtime) {}
  virtual ~Backend() = default;

  [[nodiscard]] Runtime& runtime() const { return *runtime_; }
  [[nodiscard]] const Communicator& comm() const { return runtime_->comm(); }

  [[nodiscard]] MemoryOps& memory() const { return *operations().memory; }
  [[nodiscard]] DenseOps& dense() const { return *operations().dense; }
  [[nodiscard]] ColumnOps& columns() const { return *operations().columns; }
  [[nodiscard]] HuberOps& huber() const { return *operations().huber; }
  [[nodiscard]] KendallOps& kendall() const { return *operations().kendall; }
  [[nodiscard]] ThresholdOps& threshold() const { return *operations().threshold; }

  /// Writes the back end's name and hardware into the summary.
  virtual void describe(Summary& summary) = 0;
  /// What a fit of this size needs, if it holds at most `pairs` pairs.
  [[nodiscard]] virtual Workspace workspace(Index rows, Shard cols, Index pairs) = 0;

 protected:
  struct Operations {
    std::unique_ptr<MemoryOps> memory;
    std::unique_ptr<DenseOps> dense;
    std::unique_ptr<ColumnOps> columns;
    std::unique_ptr<HuberOps> huber;
    std::unique_ptr<KendallOps> kendall;
    std::unique_ptr<ThresholdOps> threshold;
  };

 private:
  [[nodiscard]] virtual const Operations& operations() const = 0;

  Runtime* runtime_;
};

}  // namespace tailcov::detail
