#pragma once

// The library's messages name a setting as C++ and Python do, in backquotes: `max_pairs`, or
// `decimal = comma` with a value. The command spells those as its flags.

#include <string>
#include <string_view>

namespace tailcov::cli {

/// "--max-pairs" for "max_pairs".
std::string flag_of(std::string_view setting);

/// The text with each setting that it names replaced by the flag.
std::string with_flags(std::string text);

}  // namespace tailcov::cli
