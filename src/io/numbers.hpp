#pragma once

// A cell's text as a number.

#include <fast_float/fast_float.h>

#include <optional>
#include <string_view>

namespace tailcov::detail {

/// Reads a plain number from the start of the text, and returns its length, or 0 if there is none.
inline std::size_t read_plain_number(std::string_view text, char decimal, double& value) {
  const fast_float::parse_options format{fast_float::chars_format::general, decimal};
  return fast_float::from_chars_advanced(text.data(), text.data() + text.size(), value, format)
             .ptr -
         text.data();
}

/// Also 1.5%, 1,234.5, $12, (3.5) and the like. NaN for a missing value, and nothing for a word.
std::optional<double> parse_number(std::string_view cell, char decimal);

}  // namespace tailcov::detail
