#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "io/frame.hpp"
#include "io/text/dialect.hpp"

namespace tailcov::detail {

/// Parses the rows of a table, and appends their values and labels to a frame.
class RowReader : NonMovable {
 public:
  /// The frame must have its header, and its columns divided into texts and values.
  RowReader(Runtime& runtime, const Dialect& dialect, const ReadOptions& options, Frame& frame);

  /// The fast path. Parses the look-ahead window on all threads, and consumes its lines up to the
  /// first that is not plainly a row. Returns the line number of the window's last line: the caller
  /// should read the rest of that window one line at a time.
  Index read_plain_rows(Lines& lines);
  /// Appends one line. False if it does not parse as a row of this table.
  bool read_row(const Line& line);
  /// Throws a `FileError` that says why the line does not parse.
  [[noreturn]] void reject(const Line& line) const;

 private:
  enum class Parsed : std::uint8_t { no_row, all_missing, numbers };
  /// What a column holds. In CRSP's files a capital letter is the code of a missing number. A
  /// column that the caller drops may hold anything.
  enum class Kind : std::uint8_t { number, label, number_or_code, anything };

  /// Writes the line's numbers to `values`, and its labels to `texts`.
  Parsed parse(const Line& line, double* values, std::string_view* texts) const;
  [[nodiscard]] std::optional<double> value_of(std::string_view cell, Index column) const;
  /// Completes the row whose values `parse` has written just past the last row.
  void add_row(const Line& line, std::span<const std::string_view> texts);
  [[nodiscard]] const char* advice_on(std::string_view word) const;

  Runtime& runtime_;
  const Dialect& dialect_;
  Frame& frame_;
  Values& values_;
  Index width_;
  // The number of cells that a row must have. Any after these may be absent.
  Index required_;
  std::vector<Kind> kinds_;
  // The memory that the rows take so far.
  std::int64_t bytes_ = 0;
};

}  // namespace tailcov::detail
