#pragma once

#include <cstdlib>
#include <memory>
#include <string>
#include <vector>

#include "tailcov/matrix.hpp"

namespace tailcov::detail {

/// The number that a marker of missing values spells, with either decimal mark; or NaN.
double marker_of(const std::string& text);

/// A row-major matrix that can grow, and have its rows and columns rearranged, without a second
/// copy of its values.
class Values {
 public:
  explicit Values(Index cols) : cols_(cols) {}

  static std::shared_ptr<Values> filled(Index rows, Index cols, double value);

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] double* row(Index number) const { return memory_.get() + number * cols_; }
  [[nodiscard]] MatrixView view() const { return {memory_.get(), rows_, cols_, Order::row_major}; }

  /// Changes the number of rows. New ones are uninitialised.
  void resize(Index rows);
  /// Reserves space for this many rows after the last, and returns it. What is written there is
  /// kept when `resize` later adds those rows.
  double* reserve_rows(Index rows);
  /// Replaces by NaN every value that equals one of these numbers, such as "-999".
  void mark_missing(const std::vector<std::string>& markers) const;
  /// Keeps these rows and columns, in this order. Neither list repeats an index.
  void keep(const std::vector<Index>& rows, const std::vector<Index>& cols);

 private:
  struct Free {
    void operator()(double* memory) const { std::free(memory); }
  };

  std::unique_ptr<double, Free> memory_;
  Index capacity_ = 0;
  Index rows_ = 0;
  Index cols_;
};

}  // namespace tailcov::detail
