#pragma once

/// @file
/// The options of `tailcov::read_table`.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tailcov/matrix.hpp"

namespace tailcov {

/// The character between a number's whole part and its fraction.
enum class DecimalMark : std::uint8_t {
  /// Detect it, and throw `FileError` if it is ambiguous.
  automatic,
  /// As in 1.5.
  point,
  /// As in 1,5.
  comma
};

/// How to read 01/02/2024.
enum class DateOrder : std::uint8_t {
  /// Detect it, and throw `FileError` if the rows' order depends on a guess.
  automatic,
  /// 1 February 2024.
  day_first,
  /// 2 January 2024.
  month_first
};

/// What to leave out because of missing cells.
enum class DropMissing : std::uint8_t {
  /// Nothing.
  none,
  /// Each row that has a missing cell.
  rows,
  /// Each column that has a missing cell.
  columns
};

/// How to read a file. Error messages refer to these options by the command's flags, such as
/// `--date-order`.
struct ReadOptions {
  /// The file holds prices, and the table gets their simple returns.
  bool prices = false;
  /// The file has a variable in each row.
  bool transpose = false;

  /// The first date to keep, such as 2020, 2020-06 or 2020-06-30. Empty for no limit.
  std::string from{};
  /// The last date to keep, in the same form. 2020 includes all of that year.
  std::string to{};
  /// The variables to keep, in this order: names, or numbers from 1. Empty for all.
  std::vector<std::string> columns{};
  /// What to leave out because of missing cells.
  DropMissing drop_missing = DropMissing::none;

  /// Which table to read, counted from 1, if the file has several one below another.
  Index table = 1;
  /// Which value to take where each series has several, such as "Open".
  std::string field{};
  /// Further spellings of a missing value, such as "-999".
  std::vector<std::string> missing{};
  /// Whether the table's first line names the columns. By default the reader decides.
  std::optional<bool> header{};
  /// Whether the table's first column names the rows. By default the reader decides.
  std::optional<bool> row_labels{};
  /// The decimal mark.
  DecimalMark decimal = DecimalMark::automatic;
  /// The order of the day and the month in a date.
  DateOrder date_order = DateOrder::automatic;
  /// The encoding of text that is not Unicode, by iconv's name for it. By default it is
  /// Windows-1252.
  std::string encoding{};
  /// Columns to leave out: names, or numbers from 1. With `transpose`, a name may be that of a
  /// variable or of a column of the file. The word "none" keeps all that the reader would itself
  /// leave out: annotations, totals and the other fields of quotes.
  std::vector<std::string> drop_columns{};
  /// Which dataset of an HDF5 file to read, such as "layers/counts". By default it is the one
  /// obvious dataset, and if there is none the error lists them.
  std::string dataset{};
};

}  // namespace tailcov
