#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tailcov/matrix.hpp"

namespace tailcov {

enum class DecimalMark : std::uint8_t { automatic, point, comma };

/// How to read 01/02/2024.
enum class DateOrder : std::uint8_t { automatic, day_first, month_first };

enum class DropMissing : std::uint8_t { none, rows, columns };

/// Messages name these by the command's flags, such as --date-order.
struct ReadOptions {
  /// The file holds prices, and the table gets their simple returns.
  bool prices = false;
  /// The file has a variable in each row.
  bool transpose = false;

  /// The first and last dates to keep, such as 2020, 2020-06 or 2020-06-30. Empty for no limit.
  std::string from{};
  std::string to{};
  /// The variables to keep, in this order: names, or numbers from 1. Empty for all.
  std::vector<std::string> columns{};
  DropMissing drop_missing = DropMissing::none;

  /// Which of a file's stacked tables, from 1.
  Index table = 1;
  /// Which value to take where each series has several, such as "Open".
  std::string field{};
  /// Further spellings of a missing value, such as "-999".
  std::vector<std::string> missing{};
  /// Whether the table's first line names the columns, and its first column the rows. By default
  /// the reader judges.
  std::optional<bool> header{};
  std::optional<bool> row_labels{};
  DecimalMark decimal = DecimalMark::automatic;
  DateOrder date_order = DateOrder::automatic;
  /// Of text that is not Unicode, by iconv's name. By default Windows-1252.
  std::string encoding{};
};

}  // namespace tailcov
