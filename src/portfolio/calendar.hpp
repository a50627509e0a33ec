#pragma once

#include <compare>
#include <string>
#include <vector>

#include "tailcov/portfolio.hpp"

namespace tailcov::detail {

struct Date {
  int year;
  int month;
  /// 0 for a label that has none.
  int day;
  auto operator<=>(const Date&) const = default;
};

/// The labels as dates, such as 2024-01-31, 2024/01/31, 20240131 or 2024-01, with or without a
/// time. Empty unless all of them are. Throws `DataError` if they go back in time.
std::vector<Date> dates_of(const std::vector<std::string>& labels);

struct Schedule {
  Index first_row;
  std::vector<Period> holdings;
  std::vector<Period> years;
};

/// `dates` may be empty.
Schedule schedule_of(Index rows, const std::vector<Date>& dates,
                     const std::vector<std::string>& labels, const BacktestOptions& options);

}  // namespace tailcov::detail
