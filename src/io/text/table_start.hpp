#pragma once

// Finds a table's header, width and label columns from the lines at its start. These functions look
// ahead in `lines`, and consume none.

#include <algorithm>

#include "io/frame.hpp"
#include "io/text/dialect.hpp"

namespace tailcov::detail {

/// Where a table begins among the next lines: first its titles, then its header, then its rows.
struct TableStart {
  Index title_lines;
  Index header_lines;
  /// The number of cells in a row.
  Index width;
  /// A warning, if the first line of numbers may be the header.
  std::string doubt{};
};

/// Whether the line is a row of data: it has a number, or starts with a date, or has nothing but
/// missing values after its first cell.
[[gnu::noinline]] bool is_row(const Line& line, const Dialect& dialect);

inline Index count_filled(const Row& cells) {
  return std::ssize(cells) - std::ranges::count(cells, std::string_view{});
}

TableStart find_table_start(Lines& lines, const Dialect& dialect, const ReadOptions& options);

/// The position, among the next lines, of the first row of data. Throws `FileError` if none is.
Index find_first_row(Lines& lines, const Dialect& dialect);

/// Up to 200 rows that have `width` cells, from position `first` among the next lines. A width of 0
/// stands for the commonest one.
std::vector<Row> sample_rows(Lines& lines, const Dialect& dialect, Index first, Index width);

/// The cells of a header line, without the "# " that numpy.savetxt writes before them.
Row header_cells(const Line& line, const Dialect& dialect);

/// Gives a header line `width` cells. It may have more or fewer final delimiters than the sample
/// `rows`, and R leaves out the cell above the row names.
void fit_to_width(Names& names, const std::vector<Row>& rows, Index width, Index line_number,
                  const Dialect& dialect, const ReadOptions& options);

/// Divides the table's `width` columns between `frame.texts` and `frame.column_origins`, by their
/// headings and the sample `rows`. If `forced` is positive, the first so many are the texts.
void find_text_columns(Runtime& runtime, Frame& frame, const std::vector<Row>& rows, Index width,
                       Index forced, const Dialect& dialect, const ReadOptions& options);

}  // namespace tailcov::detail
