#pragma once

// Parsing the text of a cell as a number.

#include <fast_float/fast_float.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

namespace tailcov::detail {

/// A fast path for an unsigned number of under 12 characters, such as 12.3456. Returns its end, or
/// null for any other text. Its digits and the power of ten are both exact doubles, so their
/// quotient is correctly rounded, as fast_float's result is. A file of such numbers is read about a
/// third faster.
inline const char* read_short_number(std::string_view text, char decimal, double& value) {
  static constexpr std::array kPowers{1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11};
  if (text.size() <= kPowers.size()) return nullptr;
  // If bytes 4 to 11 all look like digits, the number is probably too long: give up before the
  // loop.
  std::uint64_t eight = 0;
  std::memcpy(&eight, &text[kPowers.size() - sizeof eight], sizeof eight);
  if ((eight & 0xF0F0'F0F0'F0F0'F0F0) == 0x3030'3030'3030'3030) return nullptr;
  const char* at = text.data();
  const char* const limit = at + kPowers.size();
  std::int64_t digits = 0;
  const auto take_digits = [&] {
    const char* const first = at;
    for (; at < limit && *at >= '0' && *at <= '9'; ++at) digits = 10 * digits + (*at - '0');
    return at - first;
  };
  if (take_digits() == 0) return nullptr;
  std::ptrdiff_t places = 0;
  if (*at == decimal) {
    ++at;
    places = take_digits();
  }
  if (at >= limit || *at == 'e' || *at == 'E') return nullptr;
  value = static_cast<double>(digits) / kPowers[places];
  return at;
}

/// Reads a plain number from the start of the text, and returns its length, or 0 if there is none.
inline std::size_t read_plain_number(std::string_view text, char decimal, double& value) {
  // Handle the sign without a branch, which random signs would mispredict half of the time.
  const auto minus = static_cast<std::size_t>(text.starts_with('-'));
  const char* const start = text.data() + minus;
  const char* end = read_short_number({start, text.size() - minus}, decimal, value);
  if (end == nullptr) {
    end = fast_float::from_chars_advanced(
              start, text.data() + text.size(), value,
              fast_float::parse_options{fast_float::chars_format::general, decimal})
              .ptr;
  }
  if (end == start || *start == '-') return 0;
  value *= 1 - 2 * static_cast<double>(minus);
  return end - text.data();
}

/// Parses a whole cell, allowing forms such as 1.5%, 1,234.5, $12 and (3.5). Returns NaN for a
/// missing value, and nothing if the cell is not a number.
std::optional<double> parse_number(std::string_view cell, char decimal);

}  // namespace tailcov::detail
