#pragma once

// Parsing and printing dates, in the spellings that people and programs use.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tailcov::detail {

constexpr int kSecondsInADay = 86'400;

/// The order of the three numbers in a date such as 01/02/03. With `unknown`, only dates that
/// cannot be misread are parsed.
enum class DateFields : std::uint8_t { unknown, day_first, month_first, year_first };

struct Date {
  int year = 0;
  /// The month and the day are 0 where the text leaves them out, as "2024" does.
  int month = 0;
  int day = 0;
  /// Seconds since midnight, in the date's own time zone.
  double seconds = 0;
  /// The minutes by which that zone is ahead of UTC.
  int zone = 0;
  /// Seconds since 1970 in UTC, for ordering.
  long double instant = 0;

  bool operator==(const Date&) const = default;
};

/// Parses 2024-01-31, 20240131, 31 Jan 2024, Jan-24, 2024Q1, 2024 and the like, with or without a
/// time. Returns nothing if the text is not a date. A year of two digits is one of the hundred from
/// `first_year`, which by default is POSIX's.
std::optional<Date> parse_date(std::string_view text, DateFields fields = DateFields::unknown,
                               int first_year = 1969);

/// Parses every label, and returns the dates before the first that is none. If all of them are
/// midnights, they name whole days, and their zones are dropped. Two-digit years that run through
/// 68 and 69 are kept together, in the 1900s.
std::vector<Date> parse_dates(const std::vector<std::string>& labels,
                              DateFields fields = DateFields::unknown);

/// The positions of the dates in order of time. Equal ones keep their order.
std::vector<std::int64_t> time_order(const std::vector<Date>& dates);

/// The date's day in its own zone, counted from 1 January 1970.
std::int64_t day_number(const Date& date);

/// Whether the text is a date with either the day or the month first.
inline bool is_date(std::string_view text) {
  return parse_date(text, DateFields::day_first) || parse_date(text, DateFields::month_first);
}

/// The date as 2024, 2024-01, 2024-01-31 or 2024-01-31 09:30:00, with the parts that it has.
std::string iso_text(const Date& date);

/// Converts a spreadsheet's serial day number, or a Unix time in seconds or a finer unit, to ISO
/// text. Any other text is returned unchanged.
std::string from_serial_date(const std::string& text);

}  // namespace tailcov::detail
