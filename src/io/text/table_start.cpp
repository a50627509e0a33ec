#include "io/text/table_start.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "io/text/headings.hpp"
#include "io/text/line_kinds.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Gives a header line `width` cells. It may have more or fewer final delimiters than the rows, and
// R leaves out the cell above the row names.
void fit_to_width(std::vector<std::string>& names, const std::vector<Row>& rows, Index width,
                  Index line_number, const Dialect& dialect, const ReadOptions& options) {
  while (std::ssize(names) > width && names.back().empty()) names.pop_back();
  const auto is_blank = [&](Index column) {
    return std::ranges::all_of(rows, [&](const Row& row) { return row[column].empty(); });
  };
  if (std::ssize(names) + 1 == width && !is_blank(width - 1) &&
      (holds_labels(rows, 0, nullptr, dialect, options) ||
       (options.row_labels.value_or(true) && may_be_row_names(rows)))) {
    names.emplace(names.begin());
  }
  while (std::ssize(names) < width && is_blank(std::ssize(names))) names.emplace_back();
  if (std::ssize(names) == width) return;
  throw FileError(fmt::format(
      "line {} has {}, and the rows below have {}; if it is no header, use `header = false`",
      line_number, counted(std::ssize(names), "name"), counted(width, "cell")));
}

// The position of the header's top line, or `first_row` if there is no header. A header is up to
// three lines about as wide as the table. A line with only its first cell filled is a title that a
// spreadsheet has padded with delimiters.
Index find_header_top(const std::deque<Line>& window, Index first_row, Index width,
                      const Dialect& dialect) {
  Index top = first_row;
  for (Index k = first_row - 1; k >= std::max<Index>(first_row - 3, 0); --k) {
    const Row cells = header_cells(window[k], dialect);
    const Index slack = is_comment(window[k].text) || top < first_row ? 0 : (width + 1) / 2;
    const bool is_padded = width > 1 && count_filled(cells) == 1 && !cells[0].empty();
    if (std::abs(std::ssize(cells) - width) > slack || (is_padded && k < first_row - 1)) break;
    if (!is_padded) top = k;
    if (window[k].follows_blank || width == 1) break;
  }
  return top;
}

}  // namespace

TableStart find_table_start(Lines& lines, const Dialect& dialect, const ReadOptions& options) {
  Index first = find_first_row(lines, dialect);
  const std::vector<Row> rows = sample_rows(lines, dialect, first, 0);
  const Index width = std::ssize(rows[0]);
  const std::deque<Line>& window = lines.window();
  Index top = find_header_top(window, first, width, dialect);
  // A header of numbers, such as 1, 2, 3, has so far been taken for the first row.
  const auto has_numeric_header = [&] {
    return is_header(dialect.split(window[first]), std::span(rows).subspan(1), dialect);
  };
  if (!options.header.value_or(true)) {
    top = first;
  } else if (top == first && (options.header.has_value() || has_numeric_header())) {
    ++first;
  }
  return {.title_lines = top, .header_lines = first - top, .width = width};
}

// A title may hold a number, so the first of three rows together is preferred to a lone row.
Index find_first_row(Lines& lines, const Dialect& dialect) {
  const std::deque<Line>& window = lines.window();
  Index first = -1;
  for (Index k = 0, run = 0; k < std::ssize(window); ++k) {
    run = is_row(window[k], dialect) ? run + 1 : 0;
    if (run == 3) return k - 2;
    if (run == 1 && first < 0) first = k;
  }
  if (first >= 0) return first;
  throw FileError(
      fmt::format("it has no numbers{} that commas, semicolons, tabs or spaces set apart",
                  lines.ended() ? "" : " near its start"));
}

std::vector<Row> sample_rows(Lines& lines, const Dialect& dialect, Index first, Index width) {
  const std::deque<Line>& window = lines.window();
  std::map<Index, std::vector<Row>> by_width;
  for (Index k = first; k < std::ssize(window) && k < first + 200; ++k) {
    if (is_row(window[k], dialect)) {
      Row cells = dialect.split(window[k]);
      by_width[std::ssize(cells)].push_back(std::move(cells));
    } else if (k > first + 2 && !is_comment(window[k].text)) {
      break;
    }
  }
  if (width > 0 || by_width.empty()) return std::move(by_width[width]);
  // If two widths are equally common, the first row's wins.
  auto* best = &by_width[std::ssize(dialect.split(window[first]))];
  for (auto& [cells, rows] : by_width) best = rows.size() > best->size() ? &rows : best;
  return std::move(*best);
}

Row header_cells(const Line& line, const Dialect& dialect) {
  Row cells = dialect.split(line);
  if (!line.text.starts_with("# ") && !line.text.starts_with("#\t")) return cells;
  cells[0] = trimmed(cells[0].substr(1));
  if (dialect.delimiter == ' ') cells.erase(cells.begin());
  return cells;
}

void find_label_columns(Runtime& runtime, Grid& grid, const std::vector<Row>& rows, Index width,
                        Index forced, const Dialect& dialect, const ReadOptions& options) {
  for (auto& names : grid.headers)
    fit_to_width(names, rows, width, grid.header_line, dialect, options);
  std::vector<char> is_label(width);
  runtime.for_ranges(width, 64, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const std::string* heading = grid.headers.empty() ? nullptr : &grid.headers.back()[j];
      is_label[j] = static_cast<char>(
          forced > 0 ? j < forced : holds_labels(rows, j, heading, dialect, options));
    }
  });
  for (Index j = 0; j < width; ++j) {
    if (is_label[j] != 0) {
      grid.labels.push_back({.column = j});
    } else {
      grid.columns.push_back(j);
    }
  }
}

}  // namespace tailcov::detail
