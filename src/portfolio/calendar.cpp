#include "portfolio/calendar.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string_view>

#include "base/text.hpp"
#include "tailcov/error.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kRowsPerMonth = 21;

// Takes so many digits, and one separator after them. -1 if they are not there.
int take_digits(std::string_view& text, std::size_t count) {
  if (text.size() < count || text.find_first_not_of("0123456789") < count) return -1;
  const int number = std::stoi(std::string(text.substr(0, count)));
  text.remove_prefix(count);
  if (text.find_first_of("-/.") == 0) text.remove_prefix(1);
  return number;
}

std::optional<Date> parse_date(std::string_view text) {
  const int year = take_digits(text, 4);
  const int month = take_digits(text, 2);
  const int day = text.empty() ? 0 : take_digits(text, 2);
  const bool ends = text.empty() || text.find_first_of(" T") == 0;
  if (year < 1600 || month < 1 || month > 12 || day < 0 || day > 31 || !ends) return {};
  return Date{.year = year, .month = month, .day = day};
}

// Cuts the rows from `first` on, before each that `starts` a period.
template <class Starts, class Name>
std::vector<Period> cut(Index first, Index rows, Starts starts, Name name) {
  std::vector<Period> periods;
  for (Index t = first; t < rows; ++t) {
    if (t == first || starts(t)) periods.push_back({.name = name(t), .first = t - first});
    ++periods.back().rows;
  }
  return periods;
}

}  // namespace

std::vector<Date> dates_of(const std::vector<std::string>& labels) {
  std::vector<Date> dates;
  for (const std::string& label : labels) {
    const std::optional<Date> date = parse_date(label);
    if (!date) return {};
    dates.push_back(*date);
  }
  if (const auto late = std::ranges::is_sorted_until(dates); late != dates.end()) {
    const Index row = late - dates.begin();
    throw DataError(concat("row ", labels[row], " comes after row ", labels[row - 1],
                           "; put the oldest row first"));
  }
  return dates;
}

Schedule schedule_of(Index rows, const std::vector<Date>& dates,
                     const std::vector<std::string>& labels, const BacktestOptions& options) {
  const bool by_month = !options.rebalance && !dates.empty();
  const auto starts_holding = [&](Index t) {
    if (!by_month) return (t - options.window) % options.rebalance.value_or(kRowsPerMonth) == 0;
    return dates[t].month != dates[t - 1].month || dates[t].year != dates[t - 1].year;
  };
  Index first = options.window;
  while (first < rows && !starts_holding(first)) ++first;
  if (rows - 2 < first) {
    throw DataError(concat("a window of ", counted(options.window, "row"),
                           " leaves too few of the ", grouped(rows),
                           " returns to test on; use a shorter one"));
  }
  const auto year_of = [&](Index t) -> Index {
    return dates.empty()
               ? 1 + static_cast<Index>(static_cast<double>(t - first) / options.rows_per_year)
               : dates[t].year;
  };
  return {
      .first_row = first,
      .holdings = cut(first, rows, starts_holding,
                      [&](Index t) { return labels.empty() ? std::to_string(t + 1) : labels[t]; }),
      .years = cut(
          first, rows, [&](Index t) { return year_of(t) != year_of(t - 1); },
          [&](Index t) { return std::to_string(year_of(t)); })};
}

}  // namespace tailcov::detail
