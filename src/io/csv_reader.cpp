#include "io/csv_reader.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <initializer_list>
#include <set>
#include <span>
#include <utility>

#include "base/sizes.hpp"
#include "base/text.hpp"
#include "io/csv_cells.hpp"
#include "tailcov/error.hpp"

namespace tailcov::detail {
namespace {

using CellList = std::span<const std::string_view>;

std::vector<std::string_view> cells_of(const Line& line, char delimiter) {
  std::vector<std::string_view> cells;
  for (Cells walk(line, delimiter); !walk.done();) cells.push_back(walk.next());
  return cells;
}

bool is_word(std::string_view cell) { return !cell_number(cell); }

bool is_whole_number(std::string_view cell) {
  return !cell.empty() && cell.find_first_not_of("0123456789") == std::string_view::npos;
}

bool are_mostly_words(CellList cells) {
  return 2 * std::ranges::count_if(cells, is_word) > std::ssize(cells);
}

// 0, 1, 2, ... or 1, 2, 3, ...
bool are_running_numbers(CellList cells) {
  if (cells.size() < 3) return false;
  const Index first = cells[0] == "0" ? 0 : 1;
  for (Index k = 0; k < std::ssize(cells); ++k) {
    if (cells[k] != std::to_string(first + k)) return false;
  }
  return true;
}

bool is_fraction(std::string_view cell) {
  return cell.find('.') != std::string_view::npos && !is_word(cell);
}

// One word among fractions is a fault in a row of data, which must not vanish as a header.
bool are_names(CellList cells) {
  return are_mostly_words(cells) ||
         (std::ranges::any_of(cells, is_word) && std::ranges::none_of(cells, is_fraction));
}

// Numeric identifiers, such as genes', stand out above a row of fractions.
bool are_numeric_names(CellList first, CellList second) {
  return first.size() >= 3 && std::ranges::all_of(first, is_whole_number) &&
         std::set(first.begin(), first.end()).size() == first.size() &&
         2 * std::ranges::count_if(second, is_fraction) > std::ssize(second);
}

bool is_one_of(std::string_view cell, std::initializer_list<std::string_view> lower_case_words) {
  std::string lower(cell);
  for (char& letter : lower) letter = static_cast<char>(std::tolower(letter & 0xFF));
  return std::ranges::find(lower_case_words, lower) != lower_case_words.end();
}

// A column of fractions is data, even under a heading such as "Index".
bool names_the_rows(std::string_view heading, CellList column) {
  return heading.empty() ||
         (is_one_of(heading, {"date", "time", "timestamp", "id", "index", "sample"}) &&
          std::ranges::none_of(column, is_fraction));
}

struct Layout {
  char delimiter = ',';
  bool has_header = false;
  bool has_row_labels = false;
  /// The cells in a line of data, the label included.
  Index width = 0;
  std::vector<std::string> column_names{};
};

Layout find_layout(std::span<const Line> lines) {
  Layout layout{.delimiter = find_delimiter(lines.front().text)};
  const auto first = cells_of(lines.front(), layout.delimiter);
  const auto second = cells_of(lines[lines.size() > 1 ? 1 : 0], layout.delimiter);
  if (first.size() == 1 && cells_of(lines.back(), find_delimiter(lines.back().text)).size() > 1) {
    throw FileError(
        concat("line ", lines.front().number, " has one cell; remove any title above the table"));
  }
  std::vector<std::string_view> leaders;
  for (const Line& line : lines) leaders.push_back(Cells(line, layout.delimiter).next());
  const CellList later_leaders = CellList(leaders).subspan(1);
  const bool leaders_are_labels =
      are_mostly_words(later_leaders) || are_running_numbers(later_leaders);

  const CellList headings = CellList(first).subspan(1);
  layout.has_header =
      are_names(headings) || are_running_numbers(first) || are_numeric_names(headings, second) ||
      (names_the_rows(first[0], later_leaders) && (!first[0].empty() || leaders_are_labels)) ||
      (is_word(first[0]) && !are_mostly_words(later_leaders) && are_names(first));
  layout.width = std::ssize(first);
  if (!layout.has_header) {
    layout.has_row_labels = are_mostly_words(leaders) || are_running_numbers(leaders);
    return layout;
  }
  // R leaves out the heading of the row labels.
  const bool short_header = leaders_are_labels && second.size() == first.size() + 1;
  layout.width += short_header ? 1 : 0;
  layout.has_row_labels = leaders_are_labels || names_the_rows(first[0], later_leaders);
  for (const std::string_view name : layout.has_row_labels && !short_header ? headings : first) {
    layout.column_names.push_back(cell_text(name));
  }
  return layout;
}

// A delimiter that ends every line opens no column.
void drop_final_delimiters(std::vector<Line>& lines) {
  const char delimiter = find_delimiter(lines.front().text);
  if (std::ranges::all_of(lines,
                          [&](const Line& line) { return line.text.ends_with(delimiter); })) {
    for (Line& line : lines) line.text.remove_suffix(1);
  }
}

void read_row(const Line& line, const Layout& layout, std::vector<double>& values, Labels& labels) {
  Index column = 0;
  for (Cells cells(line, layout.delimiter); !cells.done();) {
    const std::string_view cell = cells.next();
    if (++column == 1 && layout.has_row_labels) {
      labels.rows.push_back(cell_text(cell));
    } else if (const auto value = cell_number(cell)) {
      values.push_back(*value);
    } else if (column <= layout.width) {
      throw FileError(concat("line ", line.number, ", column ", column, ": '", cell.substr(0, 40),
                             "' is not a plain number"));
    }
  }
  if (column != layout.width) {
    throw FileError(concat("line ", line.number, " has ", counted(column, "cell"),
                           ", where the first line calls for ", grouped(layout.width)));
  }
}

}  // namespace

Table read_csv(std::string_view text) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  std::vector<Line> lines = split_lines(text);
  if (lines.empty()) throw FileError("it is empty");
  drop_final_delimiters(lines);
  Layout layout = find_layout(lines);
  const auto rows = std::span(lines).subspan(layout.has_header ? 1 : 0);
  const Index cols = layout.width - (layout.has_row_labels ? 1 : 0);
  if (rows.empty() || cols == 0) {
    throw FileError("it has no numbers that commas, semicolons or tabs set apart");
  }

  Table table{.labels = {.columns = std::move(layout.column_names)}};
  const auto values = std::make_shared<std::vector<double>>();
  // Each cell takes at least a byte, whatever a long first line may suggest.
  values->reserve(
      static_cast<Index>(std::min(real(std::ssize(rows)) * real(cols), real(std::ssize(text)))));
  for (const Line& line : rows) read_row(line, layout, *values, table.labels);
  if (layout.has_row_labels &&
      is_one_of(table.labels.rows.back(),
                {"total", "totals", "grand total", "sum", "mean", "average"})) {
    throw FileError(concat("line ", rows.back().number, ", '", table.labels.rows.back(),
                           "', looks like a summary and not an observation; remove or rename it"));
  }
  table.values = {values->data(), std::ssize(rows), cols, Order::row_major};
  table.storage = values;
  return table;
}

}  // namespace tailcov::detail
