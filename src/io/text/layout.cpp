#include "io/text/layout.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "io/text/fields.hpp"
#include "io/text/long_table.hpp"
#include "io/text/quote_table.hpp"
#include "io/text/row_labels.hpp"
#include "io/text/series_dates.hpp"
#include "util/dates.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// The header line that names the columns: the lowest whose names are distinct. A line of units,
// say, has repeats.
const Names& names_line(const Grid& grid) {
  const auto& headers = grid.headers;
  const auto line = std::find_if(headers.rbegin(), headers.rend(), [&](const Names& names) {
    return !repeats(values_at(names, grid.columns)) && !names[grid.columns.back()].empty();
  });
  return line == headers.rend() ? headers.front() : *line;
}

// Whether this is from Kenneth French's data library, which marks missing values with -99.99 and
// -999. Its title says so, or it has dates such as 192607 under an empty heading.
bool is_french(const Grid& grid) {
  const auto mentions = [&](const char* words) {
    return grid.title.find(words) != std::string::npos;
  };
  const bool has_french_shape = !grid.headers.empty() && !grid.labels.empty() &&
                                grid.heading(0).empty() &&
                                count_digits(grid.labels[0].cells[0]) >= 6;
  return mentions("-99.99") || mentions("CRSP") || has_french_shape;
}

// Drops the columns that have neither a name nor a value, which extra delimiters create. Without a
// header, only the last columns can be dropped.
void drop_blank_columns(Grid& grid, Frame& frame) {
  const Names& names = frame.table.labels.columns;
  const auto is_blank = [&](Index j) {
    if (!names.empty() && !names[j].empty()) return false;
    Index t = 0;
    while (t < frame.rows() && std::isnan(frame.table.values(t, j))) ++t;
    return t == frame.rows();
  };
  std::vector<Index> kept = all_indices(frame.cols());
  if (!names.empty()) std::erase_if(kept, is_blank);
  while (!kept.empty() && is_blank(kept.back())) kept.pop_back();
  if (kept.empty()) throw FileError("its table has no numbers");
  frame.keep(all_indices(frame.rows()), kept);
  grid.columns = values_at(grid.columns, kept);
}

// Numeric names above whole numbers cannot be told from a first row of data. Without row labels, a
// file is taken to be numbers alone.
void warn_of_numeric_header(const Grid& grid, Frame& frame, const ReadOptions& options) {
  const std::vector<std::string>& labels = frame.table.labels.rows;
  if (options.header || !grid.headers.empty() || labels.empty() || is_date(labels[0])) return;
  std::set<double> first;
  for (Index j = 0; j < frame.cols(); ++j) {
    const double value = frame.table.values(0, j);
    if (value != std::floor(value) || !first.insert(value).second) return;
  }
  frame.table.warnings.push_back(
      fmt::format("the row {} was taken as data; if its numbers name the columns, use `header`, "
                  "and otherwise `header = false`",
                  in_quotes(labels[0])));
}

}  // namespace

Frame frame_of(Grid grid, const ReadOptions& options, const Context::Settings& settings,
               const std::string& name) {
  if (grid.lines.empty() || grid.columns.empty()) throw FileError("its table has no numbers");
  grid.values->mark_missing(options.missing);
  if (is_french(grid)) grid.values->mark_missing({"-99.99", "-999"});
  Frame frame{.notes = std::move(grid.notes)};
  frame.own(grid.values);
  if (!grid.headers.empty()) frame.table.labels.columns = values_at(names_line(grid), grid.columns);
  const Index label_column = take_row_labels(grid, frame);
  frame.place = [lines = std::move(grid.lines), columns = grid.columns, header = grid.header_line,
                 label_column](Index row, Index col) {
    return fmt::format("line {}, column {}", row == Frame::kLabel ? header : lines[row],
                       1 + (col == Frame::kLabel ? label_column : columns[col]));
  };
  drop_blank_columns(grid, frame);
  frame.has_variables_in_rows = grid.has_variables_in_rows;
  warn_of_numeric_header(grid, frame, options);
  if (!grid.has_variables_in_rows && !options.transpose) {
    if (align_series_dates(grid, frame, label_column, options, settings)) return frame;
    frame.has_chosen_field = pivot_long_table(grid, frame, options, settings) ||
                             take_one_field(grid, frame, options, name);
  }
  note_unused_labels(grid, frame);
  return frame;
}

}  // namespace tailcov::detail
