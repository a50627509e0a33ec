#pragma once

// A cell's text as a number.

#include <fast_float/fast_float.h>

#include <optional>
#include <string_view>

namespace tailcov::detail {

/// Reads a plain number from the start of the text, and returns its length, or 0 if there is none.
inline std::size_t read_plain_number(std::string_view text, char decimal, double& value) {
  // The sign is taken without a branch, which would be mispredicted for every other number.
  const auto minus = static_cast<std::size_t>(text.starts_with('-'));
  const char* const start = text.data() + minus;
  const char* const end =
      fast_float::from_chars_advanced(start, text.data() + text.size(), value,
                                      fast_float::parse_options{fast_float::general, decimal})
          .ptr;
  if (end == start || *start == '-') return 0;
  value *= 1 - 2 * static_cast<double>(minus);
  return end - text.data();
}

/// Also 1.5%, 1,234.5, $12, (3.5) and the like. NaN for a missing value, and nothing for a word.
std::optional<double> parse_number(std::string_view cell, char decimal);

}  // namespace tailcov::detail
