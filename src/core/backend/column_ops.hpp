#pragma once

#include <span>
#include <vector>

#include "core/backend/column_profile.hpp"
#include "linalg/block.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// For one column y and a weight w for each row: the sum of the terms w y^2, and of their squares.
struct SquareSums {
  double terms;
  double squared_terms;
};

/// Single passes over the data: checks, centring, scaling, norms and missing cells.
class ColumnOps : NonMovable {
 public:
  virtual ~ColumnOps() = default;

  virtual std::vector<ColumnProfile> profile_columns(ConstBlock data) = 0;
  /// The indices of the rows in which every cell is 0 or missing (NaN).
  virtual std::vector<Index> zero_rows(ConstBlock data) = 0;
  /// Shrinks the array in place to the given rows and columns. Both lists must ascend.
  virtual void keep(Array& data, std::span<const Index> rows, std::span<const Index> cols) = 0;
  /// Subtracts values[j] from every entry of column j.
  virtual void subtract_from_columns(Block data, std::span<const double> values) = 0;
  /// Multiplies entry (i, j) by by_row[i] by_column[j]. An empty list stands for ones.
  virtual void scale(Block data, std::span<const double> by_row,
                     std::span<const double> by_column) = 0;
  /// Replaces each entry by its square.
  virtual void square(Block data) = 0;
  /// The dot product of each column of `left` with the same column of `right`.
  virtual std::vector<double> column_dots(ConstBlock left, ConstBlock right) = 0;
  std::vector<double> squared_column_norms(ConstBlock data) { return column_dots(data, data); }
  /// `weights` holds one or more lists of a weight for each row. The result has the sums of all of
  /// the columns under the first list, then under the second, and so on.
  virtual std::vector<SquareSums> weighted_squares(ConstBlock data,
                                                   std::span<const double> weights) = 0;
  /// For each row i, the sum of |data(i, j)| by_column[j].
  virtual std::vector<double> absolute_row_sums(ConstBlock data,
                                                std::span<const double> by_column) = 0;
  /// The squared row norms of data - scores basis', without storing that difference. If `scores`
  /// and `basis` are empty, they are the norms of the data itself.
  virtual std::vector<double> squared_row_norms(ConstBlock data, ConstBlock scores,
                                                ConstBlock basis) = 0;

  /// Sets `observed` to 0 where the data is NaN, and to 1 elsewhere.
  virtual void mark_observed(ConstBlock data, Block observed) = 0;
  /// Overwrites each cell where `observed` is 0 with that cell of scores basis', or with 0 if
  /// `scores` and `basis` are empty.
  virtual void fill_gaps(Block data, ConstBlock observed, ConstBlock scores, ConstBlock basis) = 0;
};

}  // namespace tailcov::detail
