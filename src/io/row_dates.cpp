#include "io/row_dates.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "io/limits.hpp"
#include "io/text/numbers.hpp"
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
ParsedDates read_dates(const Frame& frame, const ReadOptions& options, bool& is_unambiguous) {
  const DateOrder given = options.date_order;
  const std::vector<std::string>& labels = frame.labels.rows;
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
  // If most labels are clearly dates, one that is not is an error. Numbers do not count,
  // since an identifier of four or six digits can look like a date.
  const auto is_sure = [](const std::string& label) {
    return !parse_number(label, '.') && is_date(label);
  };
  const auto first = std::span(labels).first(std::min<std::size_t>(labels.size(), 1000));
  if (!best.all_parsed() && !options.row_labels.value_or(false) && !keeps_all(options) &&
      2 * std::ranges::count_if(first, is_sure) > std::ssize(first)) {
    const Index row = std::ssize(best.dates);
    throw FileError(
        fmt::format("{}: {} is not a date like the others; correct or remove it, or take them all "
                    "as names with `row_labels`",
                    frame.place(row, Frame::kLabel), in_quotes(labels[row])));
  }
  return std::move(best);
}

// For each frame, the key of each of its rows in a join: the instant, since files may give the same
// one in different zones. But daily bars that are stamped at different hours are matched by day.
std::vector<std::vector<long double>> join_keys(const std::vector<Frame>& frames, bool& is_by_day) {
  std::vector<std::vector<long double>> instants;
  std::vector<std::vector<long double>> days;
  std::set<long double> all_instants;
  std::set<long double> all_days;
  bool are_daily = true;
  for (const Frame& frame : frames) {
    const std::vector<Date> dates = parse_dates(frame.labels.rows);
    if (std::ssize(dates) < frame.rows()) throw FileError("a date is out of range");
    instants.emplace_back();
    days.emplace_back();
    for (const Date& date : dates) {
      all_instants.insert(instants.back().emplace_back(date.instant));
      all_days.insert(days.back().emplace_back(day_number(date)));
    }
    are_daily = are_daily &&
                std::ranges::adjacent_find(days.back(), std::greater_equal{}) == days.back().end();
  }
  is_by_day = are_daily && all_days.size() < all_instants.size();
  return is_by_day ? days : instants;
}

}  // namespace

bool order_by_date(Frame& frame, const ReadOptions& options) {
  Names& labels = frame.labels.rows;
  if (labels.empty()) return false;
  // Numbers of unequal lengths, such as 1990.01 and 1990.1, are fractions, and not months.
  const std::vector<double> numbers = numbers_in(labels);
  const bool may_be_dates =
      numbers.empty() || std::ranges::all_of(labels, [&](const std::string& label) {
        return label.size() == labels[0].size();
      });
  bool is_unambiguous = false;
  const ParsedDates reading =
      may_be_dates ? read_dates(frame, options, is_unambiguous) : ParsedDates({}, {});
  if (!reading.all_parsed()) {
    const bool are_times = options.prices || names_time(frame.label_heading);
    if (are_times && (numbers.empty() || !std::ranges::is_sorted(numbers))) {
      frame.warnings.push_back(
          fmt::format("labels such as {} are not read as dates, so the rows stay as they are, and "
                      "must be oldest first",
                      in_quotes(labels[0])));
    }
    return false;
  }
  const Indices& order = reading.order;
  const auto repeat =
      std::ranges::adjacent_find(order, {}, [&](Index t) { return reading.dates[t].instant; });
  const std::string fault =
      repeat == order.end()
          ? ""
          : fmt::format(
                "{}: the date {} repeats that of {}; remove one of them, or if a column "
                "names each line's series, head it 'ticker' or 'id'",
                frame.place(repeat[1], Frame::kLabel), in_quotes(labels[repeat[1]]),
                frame.place(repeat[0], Frame::kLabel));
  frame.is_dated = is_unambiguous;
  if (is_unambiguous) {
    std::ranges::transform(reading.dates, labels.begin(), iso_text);
  } else {
    frame.notes.emplace_back(
        "its dates may have the day or the month first (`date_order` says which)");
  }
  if (!std::ranges::is_sorted(order)) frame.notes.emplace_back("put in order of date");
  frame.keep(order, all_indices(frame.cols()));
  if (!fault.empty()) throw FileError(fault);
  return true;
}

void require_dates(const Frame& frame, const char* purpose) {
  if (frame.is_dated) return;
  const std::vector<std::string>& labels = frame.labels.rows;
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
    const std::string_view label = frame.labels.rows[t];
    return label.substr(0, date.size()).compare(date.substr(0, label.size()));
  };
  frame.keep(indices_where(frame.rows(),
                           [&](Index t) { return compare(t, from) >= 0 && compare(t, to) <= 0; }),
             all_indices(frame.cols()));
}

Frame joined(std::vector<Frame> frames, const Context::Settings& settings) {
  bool is_by_day = false;
  const auto keys = join_keys(frames, is_by_day);
  std::map<long double, std::pair<std::string_view, Index>> rows;
  std::vector<std::pair<Index, Index>> sources;
  Labels labels;
  for (Index k = 0; k < std::ssize(frames); ++k) {
    const Labels& own = frames[k].labels;
    for (Index t = 0; t < frames[k].rows(); ++t) rows.try_emplace(keys[k][t], own.rows[t], 0);
    for (Index j = 0; j < frames[k].cols(); ++j) {
      labels.columns.push_back(own.columns.empty() ? "" : own.columns[j]);
      sources.emplace_back(k, j);
    }
  }
  for (auto& [key, row] : rows) {
    row.second = std::ssize(labels.rows);
    labels.rows.emplace_back(is_by_day ? row.first.substr(0, row.first.find(' ')) : row.first);
  }
  require_within_budget(bytes_of(std::ssize(rows), 2 * std::ssize(sources)), settings);
  const auto values = Values::filled(std::ssize(rows), std::ssize(sources), NAN);
  // For each frame, the joined row of each of its own.
  std::vector<Indices> places(frames.size());
  for (Index k = 0, first = 0; k < std::ssize(frames); first += frames[k++].cols()) {
    const MatrixView& own = frames[k].values();
    for (Index t = 0; t < own.rows(); ++t) {
      places[k].push_back(rows.at(keys[k][t]).second);
      for (Index j = 0; j < own.cols(); ++j) values->row(places[k].back())[first + j] = own(t, j);
    }
    frames[k].stored = {};
  }
  Frame result = Frame::of_array(Stored::of(values));
  result.labels = std::move(labels);
  result.is_dated = true;
  result.is_array = std::ranges::all_of(frames, &Frame::is_array);
  result.holds_prices = std::ranges::all_of(frames, &Frame::holds_prices);
  if (is_by_day) result.notes.emplace_back("matched by day, since their hours differ");
  result.describe = [sources, places, frames = std::move(frames)](Index row, Index col) {
    const auto [k, own_col] = sources[std::max<Index>(col, 0)];
    const auto found = std::ranges::lower_bound(places[k], row);
    return frames[k].place(row == Frame::kLabel || found == places[k].end()
                               ? Frame::kLabel
                               : found - places[k].begin(),
                           own_col);
  };
  return result;
}

}  // namespace tailcov::detail
