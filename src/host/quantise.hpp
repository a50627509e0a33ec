#pragma once

#include <cstdint>
#include <span>

#include "core/threshold/screen.hpp"
#include "host/kernels.hpp"
#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail {

/// Columns of mean square 1, quantised to bytes and packed as both left and right panels; see
/// `ScreenFormat`.
class QuantisedColumns {
 public:
  QuantisedColumns(Runtime& runtime, const ScreenFormat& format, const Array& columns);

  static std::int64_t bytes(const ScreenFormat& format, Index rows, Index cols);

  /// The arguments of a screen kernel for the block from `first` up to `end`, whose rows are
  /// columns of `panel_columns`, and whose columns are this object's. `first` must start a panel on
  /// each side.
  [[nodiscard]] ScreenBlock block(const QuantisedColumns& panel_columns, const ColumnPanel& panel,
                                  Tiles::Corner first, Tiles::Corner end, double level) const;

 private:
  struct Side {
    Buffer<std::uint32_t> values;
    Buffer<std::uint32_t> squares;
  };

  void quantise(const double* column, Index col, std::span<std::uint8_t> scratch);
  [[nodiscard]] double multiplier(const double* column, double largest) const;
  [[nodiscard]] ScreenPanels panels(const Side& side, Index first) const;

  ScreenFormat format_;
  Index rows_;
  Index words_;
  Index runs_;
  Index padded_cols_;
  Side left_;
  Side right_;
  Buffer<std::uint32_t> starts_;
  Buffer<float> roots_;
  Buffer<float> steps_;
  Buffer<float> errors_;
};

}  // namespace tailcov::detail
