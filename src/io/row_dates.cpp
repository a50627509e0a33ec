#include "io/row_dates.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "io/limits.hpp"
#include "util/dates.hpp"
#include "util/locations.hpp"

namespace tailcov::detail {
namespace {

// The labels parsed as dates, with one order of day, month and year. Parsing stops at the first
// label that is not a date.
struct ParsedDates {
  ParsedDates(const std::vector<std::string>& labels, DateFields fields)
      : dates(parse_dates(labels, fields)) {
    if (dates.size() == labels.size()) order = time_order(dates);
  }

  [[nodiscard]] bool all_parsed() const { return !order.empty(); }
  [[nodiscard]] bool is_monotone() const {
    return all_parsed() &&
           (std::ranges::is_sorted(order) || std::ranges::is_sorted(order, std::greater{}));
  }

  std::vector<Date> dates;
  // The rows in order of date. It is empty unless every label was parsed.
  std::vector<Index> order;
};

// Parses the labels, choosing between day first and month first. If both parse and put the rows in
// the same order, `is_unambiguous` is set to false; if they give different orders, it throws.
ParsedDates read_dates(const Frame& frame, DateOrder given, bool& is_unambiguous) {
  const std::vector<std::string>& labels = frame.table.labels.rows;
  is_unambiguous = true;
  if (ParsedDates plain(labels, DateFields::unknown); plain.all_parsed()) return plain;
  ParsedDates days(
      labels, given == DateOrder::month_first ? DateFields::month_first : DateFields::day_first);
  ParsedDates months(
      labels, given == DateOrder::day_first ? DateFields::day_first : DateFields::month_first);
  if (given == DateOrder::automatic && !days.is_monotone() && !months.is_monotone()) {
    if (ParsedDates years(labels, DateFields::year_first); years.is_monotone()) return years;
  }
  if (days.all_parsed() && months.all_parsed() && days.dates != months.dates) {
    if (days.order != months.order) {
      throw FileError(fmt::format(
          "{}: dates such as {} may have the day or the month first, and the rows' "
          "order depends on it; use `date_order = day-first` or `date_order = month-first`",
          frame.place(0, Frame::kLabel), in_quotes(labels[0])));
    }
    is_unambiguous = false;
  }
  ParsedDates& best = days.dates.size() >= months.dates.size() ? days : months;
  // If most labels are clearly dates, one that is not is an error. Labels of digits alone do not
  // count, since an identifier of four or six digits can look like a date.
  const auto is_sure = [](const std::string& label) {
    return count_digits(label) < label.size() && is_date(label);
  };
  const auto first = std::span(labels).first(std::min<std::size_t>(labels.size(), 1000));
  if (!best.all_parsed() && 2 * std::ranges::count_if(first, is_sure) > std::ssize(first)) {
    const Index row = std::ssize(best.dates);
    throw FileError(fmt::format("{}: {} is not a date like the others; correct or remove it",
                                frame.place(row, Frame::kLabel), in_quotes(labels[row])));
  }
  return std::move(best);
}

}  // namespace

void order_by_date(Frame& frame, const ReadOptions& options) {
  std::vector<std::string>& labels = frame.table.labels.rows;
  bool is_unambiguous = false;
  const ParsedDates reading = read_dates(frame, options.date_order, is_unambiguous);
  if (reading.all_parsed()) {
    const std::vector<Index>& order = reading.order;
    for (std::size_t k = 1; k < order.size(); ++k) {
      if (reading.dates[order[k]].instant != reading.dates[order[k - 1]].instant) continue;
      throw FileError(fmt::format("{}: the date {} repeats that of {}; remove one of them",
                                  frame.place(order[k], Frame::kLabel), in_quotes(labels[order[k]]),
                                  frame.place(order[k - 1], Frame::kLabel)));
    }
    frame.is_dated = is_unambiguous;
    if (is_unambiguous) {
      std::ranges::transform(reading.dates, labels.begin(), iso_text);
    } else {
      frame.notes.emplace_back(
          "its dates may have the day or the month first (`date_order` says which)");
    }
    if (!std::ranges::is_sorted(order)) frame.notes.emplace_back("put in order of date");
    frame.keep(order, all_indices(frame.cols()));
  }
  if (!reading.all_parsed() && !options.prices) return;
  if (const Index dropped = frame.drop_empty_rows(); dropped > 0)
    frame.notes.push_back(fmt::format("skipped {} with no value", counted(dropped, "row")));
}

void require_dates(const Frame& frame, const char* purpose) {
  if (frame.is_dated) return;
  const std::vector<std::string>& labels = frame.table.labels.rows;
  if (labels.empty() || !is_date(labels[0])) {
    throw FileError(fmt::format("{} needs rows that are labelled with dates", purpose));
  }
  throw FileError(fmt::format(
      "{} needs to know whether the dates have the day or the month first; use `date_order`",
      purpose));
}

void select_dates(Frame& frame, const ReadOptions& options) {
  if (options.from.empty() && options.to.empty()) return;
  const auto limit = [](const std::string& text, const char* flag) {
    if (text.empty()) return text;
    if (const std::optional<Date> date = parse_date(text)) return iso_text(*date);
    throw ArgumentError(fmt::format("{} needs a date such as 2020, 2020-06 or 2020-06-30, not {}",
                                    flag, in_quotes(text)));
  };
  const std::string from = limit(options.from, "`from`");
  const std::string to = limit(options.to, "`to`");
  require_dates(frame, "`from` or `to`");
  // Compare only as many characters as both have, so that the limit 2020 covers every day of that
  // year.
  const auto compare = [&](Index t, std::string_view date) {
    const std::string_view label = frame.table.labels.rows[t];
    return label.substr(0, date.size()).compare(date.substr(0, label.size()));
  };
  frame.keep(indices_where(frame.rows(),
                           [&](Index t) { return compare(t, from) >= 0 && compare(t, to) <= 0; }),
             all_indices(frame.cols()));
}

Frame joined(std::span<const Frame> frames, const Context::Settings& settings) {
  Frame result{.is_dated = true, .holds_prices = true};
  Labels& labels = result.table.labels;
  // Rows are matched by their instants, since files may give the same one in different zones.
  std::vector<std::vector<Date>> dates;
  std::map<long double, std::pair<std::string_view, Index>> rows;
  std::vector<std::pair<const Frame*, Index>> sources;
  for (const Frame& frame : frames) {
    dates.push_back(parse_dates(frame.table.labels.rows));
    if (std::ssize(dates.back()) < frame.rows()) throw FileError("a date is out of range");
    for (Index t = 0; t < frame.rows(); ++t)
      rows.try_emplace(dates.back()[t].instant, frame.table.labels.rows[t], 0);
    const std::vector<std::string>& names = frame.table.labels.columns;
    for (Index j = 0; j < frame.cols(); ++j) {
      labels.columns.push_back(names.empty() ? "" : names[j]);
      sources.emplace_back(&frame, j);
    }
    result.holds_prices = result.holds_prices && frame.holds_prices;
  }
  for (auto& [instant, row] : rows) {
    row.second = std::ssize(labels.rows);
    labels.rows.emplace_back(row.first);
  }
  require_within_budget(bytes_of(std::ssize(rows), 2 * std::ssize(sources)), settings);
  const auto values = Values::filled(std::ssize(rows), std::ssize(sources), NAN);
  // For each frame, the joined row of each of its own.
  std::vector<std::vector<Index>> places(frames.size());
  for (Index k = 0, first = 0; k < std::ssize(frames); first += frames[k++].cols()) {
    for (Index t = 0; t < frames[k].rows(); ++t) {
      places[k].push_back(rows.at(dates[k][t].instant).second);
      double* row = values->row(places[k].back()) + first;
      for (Index j = 0; j < frames[k].cols(); ++j) row[j] = frames[k].table.values(t, j);
    }
  }
  result.own(values);
  result.place = [sources, places, start = frames.data()](Index row, Index col) {
    const auto [frame, own_col] = sources[std::max<Index>(col, 0)];
    const std::vector<Index>& own = places[frame - start];
    const auto found = std::ranges::lower_bound(own, row);
    return frame->place(
        row == Frame::kLabel || found == own.end() ? Frame::kLabel : found - own.begin(), own_col);
  };
  return result;
}

}  // namespace tailcov::detail
