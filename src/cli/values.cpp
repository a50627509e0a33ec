#include "cli/values.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <limits>
#include <optional>

#include "tailcov/context.hpp"
#include "util/dates.hpp"
#include "util/strings.hpp"

namespace tailcov::cli {
namespace {

// The whole text as a finite number that is 0 or more.
template <class Number>
std::optional<Number> non_negative(std::string_view text) {
  Number number{};
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const bool whole = error == std::errc{} && stop - text.data() == std::ssize(text);
  if (!whole || !std::isfinite(number) || number < 0) return {};
  return number;
}

template <class Number>
Number positive(std::string_view text, std::string_view expected) {
  if (const Number number = non_negative<Number>(text).value_or(0); number > 0) return number;
  reject(text, expected);
}

}  // namespace

void reject(std::string_view text, std::string_view expected) {
  throw ArgumentError(fmt::format("expected {}, not '{}'", expected, text));
}

Index parse_count(std::string_view text) {
  if (const auto count = non_negative<Index>(text)) return *count;
  reject(text, "a whole number, 0 or more");
}

Index parse_positive_count(std::string_view text) {
  return positive<Index>(text, "a positive whole number");
}

int parse_threads(std::string_view text) { return positive<int>(text, "a positive whole number"); }

int parse_device(std::string_view text) {
  const Index number = parse_count(text);
  if (number > std::numeric_limits<int>::max()) reject(text, "the number of a GPU");
  return static_cast<int>(number);
}

std::vector<int> parse_devices(std::string_view text) {
  if (text == "all") return all_devices();
  std::vector<int> devices;
  for (std::size_t first = 0, comma = 0; comma != detail::kNotFound; first = comma + 1) {
    comma = text.find(',', first);
    const auto device = non_negative<int>(text.substr(first, comma - first));
    if (!device) reject(text, "all, or GPUs' numbers such as 0,1");
    devices.push_back(*device);
  }
  return devices;
}

double parse_positive(std::string_view text) { return positive<double>(text, "a positive number"); }

double parse_non_negative(std::string_view text) {
  if (const auto number = non_negative<double>(text)) return *number;
  reject(text, "a number, 0 or more");
}

double parse_share(std::string_view text) {
  if (const double share = non_negative<double>(text).value_or(0); share > 0 && share <= 1)
    return share;
  reject(text, "a number above 0 and at most 1");
}

std::pair<double, double> parse_bounds(std::string_view text) {
  std::vector<double> bounds;
  for (const std::string& item : parse_list(text)) {
    double number = 0;
    const auto [stop, error] = std::from_chars(item.data(), item.data() + item.size(), number);
    bounds.push_back(error == std::errc{} && *stop == '\0' ? number : NAN);
  }
  if (bounds.size() == 2 && bounds[0] <= bounds[1]) return {bounds[0], bounds[1]};
  reject(text, "the least and the most weight, such as -0.01,0.05");
}

detail::OptionValue parse_option_value(std::string_view text) {
  if (text == "on" || text == "off") return text == "on";
  if (const auto count = non_negative<Index>(text)) return *count;
  if (const auto number = non_negative<double>(text)) return *number;
  return std::string(text);
}

std::string expected_value(detail::OptionChoices choices, detail::Range range) {
  std::vector<std::string>& items = choices.words;
  if (choices.takes_bool) items.insert(items.end(), {"on", "off"});
  if (choices.takes_integer || choices.takes_real)
    items.push_back(
        fmt::format("a {}number, {}", choices.takes_integer ? "whole " : "", words_for(range)));
  return detail::as_alternatives(items);
}

std::pair<std::optional<double>, std::optional<double>> parse_half_lives(std::string_view text) {
  if (text == "off") return {};
  const char* const expected = "off or a positive number, or two such as 252,63";
  const std::size_t comma = text.find(',');
  const auto first = positive<double>(text.substr(0, comma), expected);
  if (comma == std::string_view::npos) return {first, {}};
  const auto second = positive<double>(text.substr(comma + 1), expected);
  return {std::max(first, second), std::min(first, second)};
}

Index parse_kendall_block(std::string_view text) {
  // JSON's readers keep a number of this size exact.
  constexpr Index kAllRows = 1'000'000'000'000'000;
  return text == "off" ? kAllRows : positive<Index>(text, "off or a positive whole number");
}

std::vector<std::string> parse_list(std::string_view text) {
  std::vector<std::string> items;
  for (std::size_t first = 0; first <= text.size();) {
    const std::string_view item = text.substr(first, text.find(',', first) - first);
    items.emplace_back(detail::trimmed(item));
    first += item.size() + 1;
  }
  return items;
}

std::string parse_date_limit(std::string_view text) {
  if (!detail::parse_date(text)) reject(text, "a date such as 2020, 2020-06 or 2020-06-30");
  return std::string(text);
}

std::vector<std::optional<Method>> parse_methods(std::string_view text) {
  std::vector<std::optional<Method>> methods;
  for (const std::string& name : parse_list(text)) {
    const std::optional<Method> method = detail::from_name<Method>(name);
    if (!method && name != "equal") reject(name, choices<Method>() + " or equal");
    if (std::ranges::count(methods, method) > 0) reject(text, "each method once");
    methods.push_back(method);
  }
  return methods;
}

std::int64_t parse_bytes(std::string_view text) {
  std::string size(text);
  for (char& letter : size) letter = static_cast<char>(std::toupper(letter & 0xFF));
  const auto strip = [&](char suffix) {
    if (!size.ends_with(suffix)) return false;
    size.pop_back();
    return true;
  };
  strip('B');
  const double base = strip('I') ? 1024 : 1000;
  const std::string_view prefixes = "KMGT";
  const auto* prefix = std::ranges::find_if(prefixes, strip);
  const double unit = prefix == prefixes.end() ? 1 : std::pow(base, prefix - prefixes.begin() + 1);
  const double bytes = non_negative<double>(size).value_or(0) * unit;
  if (bytes < 1 || bytes > 1e17) reject(text, "a size such as 500M or 2G");
  return static_cast<std::int64_t>(bytes);
}

std::string parse_table_name(std::string_view text) {
  if (!text.ends_with(".csv") && !text.ends_with(".npy") && !text.ends_with(".mtx")) {
    reject(text, "a name that ends in .csv, .npy or .mtx");
  }
  return std::string(text);
}

}  // namespace tailcov::cli
