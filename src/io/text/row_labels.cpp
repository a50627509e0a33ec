#include "io/text/row_labels.hpp"

#include <algorithm>
#include <utility>

#include "io/text/headings.hpp"
#include "util/dates.hpp"
#include "util/locations.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {

bool holds_dates(const Grid& grid, const LabelColumn& column) {
  const std::string heading = grid.heading(column.column);
  const std::string& first = column.cells[0];
  return names_dates(heading) || is_unix_time(first) || (first.size() > 4 && is_date(first)) ||
         (from_serial_date(first) != first && std::ranges::any_of(words_of(heading), names_dates));
}

// A date may be spread over several columns: a date and a time, or a year, a month and a day.
Index take_row_labels(Grid& grid, Frame& frame) {
  const auto headed = [&](std::string_view word) {
    return grid.take_label_column(
        [&](const LabelColumn& each) { return plain_word(grid.heading(each.column)) == word; });
  };
  auto labels = grid.take_label_column([](const LabelColumn& each) {
    return each.cells[0].size() > 4 && is_date(each.cells[0]) &&
           (count_digits(each.cells[0]) < each.cells[0].size() || is_date(each.cells.back()));
  });
  const auto append = [&](std::string_view word, char separator) {
    const auto part = labels ? headed(word) : std::nullopt;
    for (std::size_t t = 0; part && t < part->cells.size(); ++t) {
      labels->cells[t] += separator + part->cells[t];
    }
  };
  if (labels && std::ranges::any_of(grid.labels, [](const LabelColumn& each) {
        return each.cells[0].find(':') != std::string::npos;
      })) {
    append("time", ' ');
  } else if (!labels) {
    labels = headed("year");
    append("month", '-');
    append("day", '-');
  }
  if (!labels) {
    labels =
        grid.take_label_column([&](const LabelColumn& each) { return holds_dates(grid, each); });
    if (labels) std::ranges::transform(labels->cells, labels->cells.begin(), from_serial_date);
  }
  if (!labels) labels = grid.take_label_column([](const LabelColumn& /*each*/) { return true; });
  if (!labels) return 0;
  if (const std::string& first = labels->cells[0]; !is_date(first)) {
    const bool are_numbers =
        count_digits(first) == first.size() && labels->column == 0 && !grid.has_variables_in_rows;
    frame.notes.push_back(
        fmt::format("row labels in column {}{}", labels->column + 1,
                    are_numbers ? " (`row_labels = false` makes them data)" : ""));
  }
  frame.table.labels.rows = std::move(labels->cells);
  return labels->column;
}

// Labels that start with a digit may be numbers that could not be parsed, so those get a warning.
void note_unused_labels(const Grid& grid, Frame& frame) {
  if (grid.labels.empty()) return;
  const auto name = [&](Index k) {
    const Index column = grid.labels[k].column;
    return grid.heading(column).empty() ? std::to_string(column + 1)
                                        : in_quotes(grid.heading(column));
  };
  const std::string text =
      fmt::format("skipped the labels in column {}", listed(std::ssize(grid.labels), name));
  const bool are_suspect = std::ranges::any_of(grid.labels, [](const LabelColumn& each) {
    const std::string& cell = each.cells[0];
    return cell.find_first_of("0123456789") < 2 && count_digits(cell) < cell.size() &&
           !is_date(cell);
  });
  if (are_suspect && !frame.holds_prices) {
    frame.table.warnings.push_back(text + "; if those are numbers, save them in plain form");
  }
  frame.notes.push_back(text);
}

}  // namespace tailcov::detail
