#pragma once

// NumPy's strings are UTF-32. A byte that is not part of valid UTF-8 travels as the code point
// U+DC00 + byte, as with Python's "surrogateescape", so that any name comes back as it was.

#include <string>
#include <string_view>

namespace tailcov::detail {

bool is_utf8(std::string_view text);
std::u32string to_utf32(std::string_view text);
std::string to_utf8(std::u32string_view text);

}  // namespace tailcov::detail
