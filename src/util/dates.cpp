#include "util/dates.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <utility>
#include <vector>

#include "util/sizes.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// A number within a date, and how many digits spelled it.
struct Field {
  int value = 0;
  std::size_t digits = 0;
};

// Removes a number from the front of the text. It takes at most nine digits, which fit an int.
Field take_field(std::string_view& text) {
  const std::string_view digits = text.substr(0, std::min<std::size_t>(count_digits(text), 9));
  Field field{.digits = digits.size()};
  std::from_chars(digits.data(), digits.data() + digits.size(), field.value);
  text.remove_prefix(field.digits);
  return field;
}

// Removes `start` and any spaces after it from the front of the text, if it is there.
bool take(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text = trimmed(text.substr(start.size()));
  return true;
}

// Parses a time such as 9:30, 09:30:00.25 pm or 09:30:00+01:00 into the date's seconds and zone.
bool parse_time(std::string_view text, Date& date) {
  int hours = take_field(text).value;
  take(text, ":");
  const Field minutes = take_field(text);
  double seconds = take(text, ":") ? take_field(text).value : 0;
  if (take(text, ".")) {
    const Field fraction = take_field(text);
    seconds += fraction.value / std::pow(10.0, fraction.digits);
  }
  if (hours > 24 || minutes.digits != 2 || minutes.value > 59 || seconds >= 61) return false;
  text = trimmed(text);
  if (take(text, "am")) hours %= 12;
  if (take(text, "pm")) hours = hours % 12 + 12;
  date.seconds = 3600 * hours + 60 * minutes.value + seconds;
  static_cast<void>(take(text, "z") || take(text, "utc") || take(text, "gmt"));
  if (const bool behind = take(text, "-"); behind || take(text, "+")) {
    const Field zone = take_field(text);
    const int rest = take(text, ":") ? take_field(text).value : 0;
    if (zone.digits > 4 || rest > 59) return false;
    date.zone = (behind ? -1 : 1) * (zone.digits > 2 ? zone.value / 100 * 60 + zone.value % 100
                                                     : zone.value * 60 + rest);
  }
  return text.empty();
}

// The numbers in a date, and the month or quarter mark that its words give.
struct Tokens {
  std::vector<Field> fields;
  int month = 0;
  bool is_quarter = false;

  // False if the word has no place in a date.
  bool add(std::string_view word) {
    constexpr auto kMonths = std::to_array<std::string_view>(
        {"january", "february", "march", "april", "may", "june", "july", "august", "september",
         "october", "november", "december"});
    constexpr auto kDays = std::to_array<std::string_view>(
        {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"});
    const auto is_short_for = [&](std::string_view name) {
      return word.size() >= 3 && name.starts_with(word);
    };
    if (const auto* found = std::ranges::find_if(kMonths, is_short_for); found != kMonths.end()) {
      month = static_cast<int>(found - kMonths.begin()) + 1;
      return true;
    }
    is_quarter = is_quarter || word == "q";
    return word == "q" || std::ranges::any_of(kDays, is_short_for) ||
           (!fields.empty() && is_one_of(word, {"m", "t", "st", "nd", "rd", "th"}));
  }
};

std::optional<Tokens> tokens_of(std::string_view text) {
  Tokens tokens;
  while (!text.empty()) {
    const std::size_t letters =
        std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz"), text.size());
    if (letters > 0) {
      if (!tokens.add(text.substr(0, letters))) return {};
      text.remove_prefix(letters);
    } else if (count_digits(text) > 0) {
      tokens.fields.push_back(take_field(text));
    } else if (text.find_first_of("-/., ") == 0) {
      text.remove_prefix(1);
    } else if (is_one_of(text.substr(0, 3),
                         {"\u5E74", "\u6708", "\u65E5", "\uB144", "\uC6D4", "\uC77C"})) {
      text.remove_prefix(3);  // Year, month and day, in Chinese and Japanese and in Korean.
    } else {
      return {};
    }
  }
  return tokens;
}

// Orders the numbers as year, month and day, as many as there are. Empty if they are not a date.
std::vector<Field> in_iso_order(Tokens tokens, DateFields order) {
  std::vector<Field>& fields = tokens.fields;
  if (fields.empty() || fields.size() > (tokens.month > 0 || tokens.is_quarter ? 2 : 3)) return {};
  const auto [value, digits] = fields[0];
  if (fields.size() == 1 && tokens.month == 0) {
    if (digits == 8) return {{value / 10'000, 4}, {value / 100 % 100, 2}, {value % 100, 2}};
    if (digits == 6) return {{value / 100, 4}, {value % 100, 2}};
    return digits == 4 && !tokens.is_quarter ? fields : std::vector<Field>{};
  }
  if (fields.size() == 3 && digits != 4) {
    if (order == DateFields::unknown) return {};
    if (order == DateFields::year_first) return fields;
    if (order == DateFields::month_first) std::swap(fields[0], fields[1]);
  }
  if (digits != 4) std::ranges::reverse(fields);
  if (tokens.month > 0) {
    fields.insert(fields.begin() + 1, {tokens.month, 2});
  } else if (fields.size() == 2 && fields[0].digits != 4) {
    return {};
  } else if (tokens.is_quarter) {
    fields[1].value = 3 * std::min(fields[1].value, 5) - 2;
  }
  return fields;
}

}  // namespace

std::optional<Date> parse_date(std::string_view text, DateFields fields, int first_year) {
  if (text.size() < 4 || text.size() > 60) return {};
  const std::string lower = lower_case(text);
  std::string_view day = lower;
  Date date;
  if (const std::size_t colon = day.find(':'); colon != std::string_view::npos) {
    const std::size_t start = day.substr(0, colon).find_last_not_of("0123456789") + 1;
    if (!parse_time(day.substr(start), date)) return {};
    day = day.substr(0, start);
  }
  const std::optional<Tokens> tokens = tokens_of(day);
  const std::vector<Field> parts = tokens ? in_iso_order(*tokens, fields) : std::vector<Field>{};
  if (parts.empty() || (parts[0].digits != 2 && parts[0].digits != 4)) return {};
  date.year = parts[0].digits == 4 ? parts[0].value
                                   : first_year + (parts[0].value + 2000 - first_year) % 100;
  date.month = parts.size() > 1 ? parts[1].value : 1;
  date.day = parts.size() > 2 ? parts[2].value : 1;
  if (date.year < 1600 || date.year > 2400 || date.month > 12 || date.day > 31) return {};
  const auto civil = std::chrono::year(date.year) / date.month / date.day;
  if (!civil.ok()) return {};
  date.instant = kSecondsInADay * static_cast<long double>(
                                      std::chrono::sys_days(civil).time_since_epoch().count()) +
                 date.seconds - 60 * date.zone;
  if (parts.size() < 3) date.day = 0;
  if (parts.size() < 2) date.month = 0;
  return date;
}

std::vector<Date> parse_dates(const std::vector<std::string>& labels, DateFields fields) {
  const auto parsed_from = [&](int first_year) {
    std::vector<Date> dates;
    for (const std::string& label : labels) {
      const std::optional<Date> date = parse_date(label, fields, first_year);
      if (!date) break;
      dates.push_back(*date);
    }
    return dates;
  };
  std::vector<Date> dates = parsed_from(1969);
  int first_year = 1969;
  while (first_year > 1900 && std::ranges::count(dates, first_year + 99, &Date::year) > 0)
    --first_year;
  if (first_year < 1969) dates = parsed_from(first_year);
  if (std::ranges::any_of(dates, [](const Date& date) { return date.seconds != 0; })) return dates;
  for (Date& date : dates) date.instant += 60 * std::exchange(date.zone, 0);
  return dates;
}

std::vector<Index> time_order(const std::vector<Date>& dates) {
  std::vector<Index> order = all_indices(std::ssize(dates));
  std::ranges::stable_sort(order, {}, [&](Index t) { return dates[t].instant; });
  return order;
}

Index day_number(const Date& date) {
  return std::llround((date.instant + 60 * date.zone - date.seconds) / kSecondsInADay);
}

std::string iso_text(const Date& date) {
  std::string text = std::to_string(date.year);
  if (date.month > 0) text += fmt::format("-{:02}", date.month);
  if (date.day > 0) text += fmt::format("-{:02}", date.day);
  if (date.seconds == 0 && date.zone == 0) return text;
  const auto whole = static_cast<int>(date.seconds);
  text += fmt::format(" {:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
  if (date.seconds > whole) {
    const std::string fraction = fmt::format("{:.9f}", date.seconds - whole);
    text += fraction.substr(1, fraction.find_last_not_of('0'));
  }
  if (date.zone == 0) return text;
  const int zone = std::abs(date.zone);
  return text + fmt::format("{}{:02}:{:02}", date.zone < 0 ? '-' : '+', zone / 60, zone % 60);
}

std::string from_serial_date(const std::string& text) {
  // Spreadsheets count days from the end of 1899, so five digits cover 1927 to 2173.
  constexpr std::int64_t kSerialOf1970 = 25'569;
  const std::size_t digits = count_digits(text);
  // A Unix time has 9 or 10 digits of seconds, and three more for each finer unit.
  const bool is_unix = digits >= 9 && digits <= 19 && digits % 3 != 2;
  if (digits < text.size() || (digits != 5 && !is_unix)) return text;
  const std::int64_t number = std::stoll(text.substr(0, digits > 13 ? 12 + digits % 3 : digits));
  const std::int64_t milliseconds = digits == 5 ? (number - kSerialOf1970) * kSecondsInADay * 1000
                                                : number * (digits > 10 ? 1 : 1000);
  const std::chrono::sys_time<std::chrono::milliseconds> time{
      std::chrono::milliseconds(milliseconds)};
  const auto midnight = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day civil(midnight);
  return iso_text({.year = static_cast<int>(civil.year()),
                   .month = static_cast<int>(static_cast<unsigned>(civil.month())),
                   .day = static_cast<int>(static_cast<unsigned>(civil.day())),
                   .seconds = std::chrono::duration<double>(time - midnight).count()});
}

}  // namespace tailcov::detail
