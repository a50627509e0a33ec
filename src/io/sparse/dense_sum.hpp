#pragma once

#include <cmath>

#include "io/frame.hpp"
#include "io/limits.hpp"

namespace tailcov::detail {

/// Makes a sparse matrix dense, by adding up its entries. Sizes and indices are doubles, as they
/// come from the file, and each is checked.
class DenseSum {
 public:
  /// Throws `MemoryError`, with the size, if the dense matrix is over the budget.
  DenseSum(double rows, double cols, const Context::Settings& settings) {
    if (!is_index(rows - 1, 0x1p40) || !is_index(cols - 1, 0x1p40))
      throw FileError(fmt::format("it declares {:g} rows and {:g} columns", rows, cols));
    require_within_budget(static_cast<Index>(std::min(8 * rows * cols, 0x1p62)), settings);
    values_ = Values::filled(static_cast<Index>(rows), static_cast<Index>(cols), 0.0);
  }

  /// Adds to the cell, whose indices count from 0. False if there is no such cell.
  [[nodiscard]] bool add(double row, double col, double value) {
    if (!is_index(row, to_double(values_->rows())) || !is_index(col, to_double(values_->cols())))
      return false;
    values_->row(static_cast<Index>(row))[static_cast<Index>(col)] += value;
    return true;
  }

  /// `missing` lists the values that mark a missing cell.
  Frame frame(const std::vector<std::string>& missing) && {
    values_->mark_missing(missing);
    return Frame::of_array(Stored::of(values_));
  }

 private:
  static bool is_index(double value, double count) {
    return value >= 0 && value < count && value == std::floor(value);
  }

  std::shared_ptr<Values> values_;
};

}  // namespace tailcov::detail
