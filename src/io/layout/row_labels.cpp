#include <algorithm>
#include <optional>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "util/dates.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// The first and the last cell may be remarks, or blank.
const std::string& typical_cell(const TextColumn& column) {
  const std::string& middle = column.cells[column.cells.size() / 2];
  return middle.empty() ? column.cells[0] : middle;
}

// Digits alone, such as 20240131, could be an identifier, so the last cell must be a date too.
bool has_written_dates(const TextColumn& column) {
  const std::string& cell = typical_cell(column);
  return cell.size() > 4 && is_date(cell) && plain_word(column.heading) != "time" &&
         (count_digits(cell) < cell.size() || is_date(column.cells.back()));
}

// Removes the first text column that passes the test, and returns it. A column that the caller
// drops still orders the rows, unless it repeats.
template <class Test>
std::optional<TextColumn> take_text(Frame& frame, const ReadOptions& options, Test test) {
  const auto found = std::ranges::find_if(frame.texts, [&](const TextColumn& each) {
    return test(each) &&
           (std::ranges::count(options.drop_columns, each.heading) == 0 || !repeats(each.cells));
  });
  if (found == frame.texts.end()) return {};
  TextColumn column = std::move(*found);
  frame.texts.erase(found);
  // A whole number that was saved as a float, such as 27.0, loses its fraction.
  const auto is_whole = [](const std::string& cell) {
    return cell.substr(count_digits(cell)) == ".0";
  };
  if (names_time(column.heading) && std::ranges::all_of(column.cells, is_whole)) {
    for (std::string& cell : column.cells) cell.resize(cell.size() - 2);
  }
  return column;
}

// Appends the column headed `word`, if there is one, to the dates. A time may be written 13.30.00.
void append_part(Frame& frame, const ReadOptions& options, std::string_view word, Names& dates) {
  auto part = take_text(frame, options, [&](const TextColumn& each) {
    return plain_word(each.heading) == word &&
           (word != "time" || each.cells[0].find_first_of(":.") != kNotFound);
  });
  const char separator = is_one_of(word, {"time", "hour"}) ? ' ' : '-';
  for (std::size_t t = 0; part && t < dates.size(); ++t) {
    std::string& cell = part->cells[t];
    if (cell.find(':') == kNotFound) std::ranges::replace(cell, '.', ':');
    dates[t] += separator + cell + (word == "hour" && cell.size() <= 2 ? ":00" : "");
  }
}

}  // namespace

bool holds_dates(const TextColumn& column) {
  const std::string& cell = typical_cell(column);
  const bool is_serial = from_serial_date(cell) != cell;
  return has_written_dates(column) || names_time(column.heading) ||
         (is_serial && (mentions_time(column.heading) || (cell.size() % 3 == 1 && cell[0] <= '3')));
}

// A date may be spread over several columns: a date and a time, or a year, a month and a day.
void take_row_labels(Frame& frame, const ReadOptions& options) {
  // With `drop_columns = none`, a later column of numbers, such as a sample's day, stays data.
  const auto take = [&](auto test) {
    return take_text(frame, options, [&](const TextColumn& each) {
      return test(each) && (!keeps_all(options) || each.origin == 0 || has_written_dates(each) ||
                            numbers_in(each.cells).empty());
    });
  };
  std::optional<TextColumn> labels = take(has_written_dates);
  if (labels) {
    append_part(frame, options, "time", labels->cells);
  } else {
    labels = take([](const TextColumn& each) { return plain_word(each.heading) == "year"; });
    for (const char* part : {"month", "day"}) {
      if (labels) append_part(frame, options, part, labels->cells);
    }
  }
  if (labels && repeats(labels->cells)) append_part(frame, options, "hour", labels->cells);
  if (!labels) {
    labels = take(holds_dates);
    if (labels) std::ranges::transform(labels->cells, labels->cells.begin(), from_serial_date);
  }
  if (!labels) labels = take([](const TextColumn& /*each*/) { return true; });
  if (!labels) return;
  if (const std::string& cell = typical_cell(*labels); !is_date(cell)) {
    const bool are_numbers =
        count_digits(cell) > 0 && labels->origin == 0 && !frame.has_variables_in_rows;
    frame.notes.push_back(
        fmt::format("row labels in column {}{}", labels->origin + 1,
                    are_numbers ? " (`row_labels = false` makes them data)" : ""));
  }
  frame.labels.rows = std::move(labels->cells);
  frame.label_heading = labels->heading;
  frame.label_origin = labels->origin;
}

}  // namespace tailcov::detail
