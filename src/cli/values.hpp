#pragma once

// Parsers for the values of the command's options. Each throws an `ArgumentError` that says what it
// expected.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tailcov/tailcov.hpp"
#include "util/enum_names.hpp"
#include "util/option_values.hpp"
#include "util/text.hpp"

namespace tailcov::cli {

[[noreturn]] void reject(std::string_view text, std::string_view expected);

using detail::choices;

template <class Enum>
Enum parse_choice(std::string_view text) {
  if (const auto value = detail::from_name<Enum>(text)) return *value;
  reject(text, "one of " + choices<Enum>());
}

/// A whole number, 0 or more.
Index parse_count(std::string_view text);
Index parse_positive_count(std::string_view text);
int parse_threads(std::string_view text);
int parse_device(std::string_view text);
std::vector<int> parse_devices(std::string_view text);
double parse_positive(std::string_view text);
double parse_non_negative(std::string_view text);
/// A number above 0, and at most 1.
double parse_share(std::string_view text);
/// Two numbers in order, with a comma between. They may be infinite.
std::pair<double, double> parse_bounds(std::string_view text);
/// "on", "off", a number that is 0 or more, or else a word.
detail::OptionValue parse_option_value(std::string_view text);
/// What an option takes, in words.
std::string expected_value(detail::OptionChoices choices, detail::Range range);
/// "off", a positive number, or two with a comma between. The result is the longer and the shorter.
std::pair<std::optional<double>, std::optional<double>> parse_half_lives(std::string_view text);
/// A positive whole number; or "off", which gives more rows than any data has.
Index parse_kendall_block(std::string_view text);
/// A comma-separated list.
std::vector<std::string> parse_list(std::string_view text);
std::string parse_date_limit(std::string_view text);
/// A comma-separated list of methods, in which "equal" gives an empty optional.
std::vector<std::optional<Method>> parse_methods(std::string_view text);
/// "500M" and "500MB" are powers of 1,000, and "500MiB" of 1,024.
std::int64_t parse_bytes(std::string_view text);
/// A name that ends in .csv, .npy or .mtx.
std::string parse_table_name(std::string_view text);

}  // namespace tailcov::cli
