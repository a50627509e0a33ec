#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "io/row_dates.hpp"
#include "tailcov/error.hpp"
#include "util/dates.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// The columns of dates that each have values directly after them, and that share dates with the
// first. A second time for the same series, such as that of its close, shares none.
std::vector<TextColumn> date_columns(const Frame& frame) {
  const std::unordered_set<std::string_view> known(frame.labels.rows.begin(),
                                                   frame.labels.rows.end());
  const auto is_known = [&](const std::string& cell) {
    return !cell.empty() && known.contains(cell);
  };
  std::vector<TextColumn> columns{{.origin = frame.label_origin, .cells = frame.labels.rows}};
  for (TextColumn column : frame.texts) {
    if (column.origin < frame.label_origin || !holds_dates(column) ||
        !std::ranges::binary_search(frame.column_origins, column.origin + 1)) {
      continue;
    }
    std::ranges::transform(column.cells, column.cells.begin(), from_serial_date);
    if (is_date(column.cells[0]) &&
        (columns.size() > 1 || std::ranges::any_of(column.cells, is_known)))
      columns.push_back(std::move(column));
  }
  return columns;
}

// The frame's columns `cols`, on the rows where they have a date.
Frame series_of(const Frame& frame, const TextColumn& dates, const Indices& cols) {
  // It owns no values, so `keep` copies those that it needs.
  Frame series{.stored = {.view = frame.values()},
               .labels = {dates.cells, frame.labels.columns},
               .row_origins = frame.row_origins,
               .column_origins = frame.column_origins,
               .label_origin = dates.origin,
               .describe = frame.describe};
  const auto has_a_date = [&](Index t) {
    for (const Index j : cols) {
      if (dates.cells[t].empty() && !std::isnan(frame.values()(t, j)))
        throw FileError(frame.place(t, j) + ": the value has no date; give it one, or remove it");
    }
    return !dates.cells[t].empty();
  };
  series.keep(indices_where(frame.rows(), has_a_date), cols);
  // Where every series has the same heading, such as PX_LAST, its name stands above its dates.
  if (frame.header.size() == 1 && !repeats(frame.labels.columns) &&
      !frame.labels.columns[0].empty())
    return series;
  for (Index j = 0; !frame.header.empty() && j < series.cols(); ++j) {
    const std::string& top = frame.header.front()[dates.origin];
    std::string& name = series.labels.columns[j];
    if (!top.empty() && !names_time(top))
      name = series.cols() == 1 ? top : fmt::format("{} {}", top, name);
  }
  return series;
}

}  // namespace

bool join_series_dates(Frame& frame, const Reading& reading) {
  if (frame.texts.empty() || frame.labels.rows.empty() || !is_date(frame.labels.rows[0]) ||
      frame.column_origins[0] != frame.label_origin + 1) {
    return false;
  }
  const std::vector<TextColumn> dates = date_columns(frame);
  Names dated = frame.labels.rows;
  std::erase(dated, "");
  if (dates.size() < 2 || repeats(dated)) return false;

  std::vector<Frame> series;
  for (std::size_t k = 0; k < dates.size(); ++k) {
    const Indices cols = indices_where(frame.cols(), [&](Index j) {
      return frame.column_origins[j] > dates[k].origin &&
             (k + 1 == dates.size() || frame.column_origins[j] < dates[k + 1].origin);
    });
    order_by_date(series.emplace_back(series_of(frame, dates[k], cols)), reading.options);
    require_dates(series.back(), "a column of dates for each series");
  }
  Frame all = joined(std::move(series), reading.settings);
  all.notes = std::move(frame.notes);
  all.warnings = std::move(frame.warnings);
  all.notes.push_back(
      fmt::format("joined by its {} of dates", counted(std::ssize(dates), "column")));
  frame = std::move(all);
  return true;
}

}  // namespace tailcov::detail
