#include "io/text/numbers.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>

#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

bool is_missing(std::string_view cell) {
  constexpr auto kSpellings = std::to_array<std::string_view>(
      {"",     "na",      "n/a",     "n.a.",  "#n/a",   "#na",    "#n/a n/a", "<na>", "null",
       "none", "missing", "-",       "--",    "\u2013", "\u2014", ".",        "..",   "?",
       "\\n",  "#div/0!", "#value!", "#ref!", "#num!",  "#name?", "#null!"});
  return cell.size() <= 8 && std::ranges::count(kSpellings, lower_case(cell)) > 0;
}

std::optional<double> plain_number(std::string_view text, char decimal) {
  double value = 0;
  if (text.empty() || read_plain_number(text, decimal, value) != text.size()) return {};
  return value;
}

// Replaces Unicode's minus signs, spaces, apostrophe and currency signs by -, a space, ' and $.
std::string in_ascii(std::string_view cell) {
  constexpr auto kSigns = std::to_array<std::pair<std::string_view, char>>({{"\u2212", '-'},
                                                                            {"\u2013", '-'},
                                                                            {"\u00A0", ' '},
                                                                            {"\u202F", ' '},
                                                                            {"\u2009", ' '},
                                                                            {"\u2019", '\''},
                                                                            {"\u20AC", '$'},
                                                                            {"\u00A3", '$'},
                                                                            {"\u00A5", '$'},
                                                                            {"\u20B9", '$'}});
  std::string text;
  while (!cell.empty()) {
    const auto* sign = cell[0] >= ' ' && cell[0] <= '~'
                           ? kSigns.end()
                           : std::ranges::find_if(kSigns, [&](const auto& known) {
                               return cell.starts_with(known.first);
                             });
    text += sign == kSigns.end() ? cell[0] : sign->second;
    cell.remove_prefix(sign == kSigns.end() ? 1 : sign->first.size());
  }
  return text;
}

// Removes thousands separators, but only where they precede groups of three digits and the first
// group does not start with 0.
std::string ungrouped(std::string_view number, char decimal) {
  const std::size_t first = number.find_first_of(decimal == '.' ? ", '" : ". '");
  if (first == 0 || first > 3 || number[0] == '0' || number.find(decimal) < first) {
    return std::string(number);
  }
  std::string digits(number.substr(0, first));
  std::string_view rest = number.substr(first);
  for (; rest.starts_with(number[first]) && count_digits(rest.substr(1)) == 3;
       rest.remove_prefix(4)) {
    digits += rest.substr(1, 3);
  }
  return digits += rest;
}

}  // namespace

std::optional<double> parse_number(std::string_view cell, char decimal) {
  if (const auto value = plain_number(cell, decimal)) return value;
  if (is_missing(cell)) return NAN;
  if (cell.size() > 64 || cell.find_first_of("0123456789") == kNotFound) return {};

  const std::string ascii = in_ascii(cell);
  std::string_view text = trimmed(ascii);
  const auto strip = [&](std::string_view before, std::string_view after) {
    const std::size_t length = before.size() + after.size();
    if (text.size() <= length || !text.starts_with(before) || !text.ends_with(after)) return false;
    text = trimmed(text.substr(before.size(), text.size() - length));
    return true;
  };
  // Spreadsheets mark numbers kept as text in these two ways.
  static_cast<void>(strip("=\"", "\"") || strip("'", ""));
  static_cast<void>(strip("$", "") || strip("", "$"));
  const bool negative = strip("(", ")") || strip("-", "") || strip("", "-");
  if (!negative) strip("+", "");
  static_cast<void>(strip("$", "") || strip("", "$"));
  const bool percent = strip("", "%");
  if (text.starts_with('-')) return {};

  std::string digits = ungrouped(text, decimal);
  // Fortran writes 1.5D+03. Without a mark or a sign, as in 12D4, that is a name.
  if (const std::size_t at = digits.find_first_of("dD");
      at != kNotFound && digits.find_first_of(".,+-") != kNotFound)
    digits[at] = 'e';
  // Apply a percent sign as an exponent, so that 1.5% is rounded once, to the same double as 0.015.
  const bool moves = percent && digits.find_first_of("eE") == kNotFound;
  const std::optional<double> value = plain_number(moves ? digits + "e-2" : digits, decimal);
  if (!value) return {};
  return (negative ? -*value : *value) / (percent && !moves ? 100 : 1);
}

}  // namespace tailcov::detail
