#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "io/values.hpp"
#include "runtime/communicator.hpp"
#include "tailcov/io.hpp"
#include "util/sizes.hpp"

namespace tailcov::detail {

using Names = std::vector<std::string>;
using Indices = std::vector<Index>;

/// A matrix in memory.
struct Stored {
  static Stored of(const std::shared_ptr<Values>& values) {
    return {values->view(), values, values};
  }

  MatrixView view{};
  /// Keeps the memory alive.
  std::shared_ptr<const void> storage{};
  /// The same storage, if it may be rearranged in place. `view` may be its transpose.
  std::shared_ptr<Values> owned{};
};

/// A column that is not data: words, dates, or numbers that identify the rows.
struct TextColumn {
  /// Its position in the source.
  Index origin;
  std::string heading{};
  Names cells{};
};

/// Rows or columns of the source that the table lacks.
struct LeftOut {
  Names names;
  std::string reason;
};

/// A table on its way from a source, such as a file or a data frame, to a `Table`. Every format
/// becomes one of these, and all later steps work on it.
struct Frame {
  /// An index for `place`. As a row it means the header, and as a column the row labels.
  static constexpr Index kLabel = -1;

  /// A frame of a format that holds one matrix. Its values are still to be set.
  static Frame of_array(Index rows, Index cols);
  static Frame of_array(Stored values);

  [[nodiscard]] Index rows() const { return std::ssize(row_origins); }
  [[nodiscard]] Index cols() const { return std::ssize(column_origins); }
  /// The values, which are read now if they have not been.
  [[nodiscard]] const MatrixView& values() const;
  /// Up to 200 of a column's first values that are not missing.
  [[nodiscard]] std::vector<double> first_values(Index col) const;
  /// Where a cell is in the source, such as "line 7, column 3".
  [[nodiscard]] std::string place(Index row, Index col) const;
  /// A column's name, or its number from 1 if it has none.
  [[nodiscard]] std::string name_of(Index col) const;

  /// Swaps the rows and the columns. Text columns still go with the source's rows.
  void transpose();
  /// Keeps these rows and columns, in this order. Owned values are moved in place, and others are
  /// copied.
  void keep(const Indices& kept_rows, const Indices& kept_cols);
  /// Adds a column of numbers where it stands in the source. The frame is not transposed.
  void insert_column(Index origin, const std::string& name, const std::vector<double>& cells);
  /// Leaves out these columns, and returns a list of them for a message.
  std::string drop_columns(const Indices& dropped, const std::string& reason);
  /// Leaves out columns that the caller did not name, and warns of it.
  void leave_out(const Indices& dropped, const std::string& reason);
  /// Leaves out the rows that have no value on any rank, and returns their number.
  Index drop_empty_rows(const Communicator& comm = {});

  /// The values, once `read_values` is empty.
  mutable Stored stored{};
  /// Reads the given rows and columns of a source that can be read in part. Until a step asks for
  /// the values, `keep` only narrows down what is to be read.
  mutable std::function<Stored(const Indices& rows, const Indices& cols)> read_values{};
  Labels labels{};

  /// The header's lines from the top down, each with a cell for every column of the source.
  std::vector<Names> header{};
  std::vector<TextColumn> texts{};
  /// The heading of the column that gave the rows' labels.
  std::string label_heading{};

  /// The position in the source of each row, of each column, and of the rows' labels.
  Indices row_origins{};
  Indices column_origins{};
  Index label_origin = kLabel;
  /// Describes such a position, as the source has its rows and columns.
  std::function<std::string(Index row, Index col)> describe{};
  bool is_transposed = false;

  /// Whether the format holds one matrix and keeps any names apart, so that every column is data.
  bool is_array = false;
  /// Whether the format itself puts a variable in each row, as GCT does, whatever the options say.
  bool has_variables_in_rows = false;
  /// Whether the rows' labels are ISO dates, in ascending order.
  bool is_dated = false;
  /// Whether the source's headings say that it holds prices.
  bool holds_prices = false;
  /// Whether the source has several values for each series, and one of them has been chosen.
  bool has_chosen_field = false;

  /// What the reader did, for the table's description.
  Names notes{};
  Names warnings{};
  std::vector<LeftOut> left_out{};
};

/// The indices below `count` that pass the test.
template <class Test>
Indices indices_where(Index count, Test test) {
  Indices indices = all_indices(count);
  std::erase_if(indices, [&](Index k) { return !test(k); });
  return indices;
}

/// The labels as numbers, or none unless they all are numbers or missing.
std::vector<double> numbers_in(const Names& labels);
/// Whether any name occurs twice.
bool repeats(const Names& names);
/// Appends the distinct names to `distinct` in order of first appearance, and returns the position
/// there of each name.
Indices enumerate(const Names& names, Names& distinct);

}  // namespace tailcov::detail
