#pragma once

#include <string_view>

#include "tailcov/io.hpp"

namespace tailcov::detail {

/// Finds the header and the row labels, if there are any, by the rules in docs/files.md.
Table read_csv(std::string_view text);

}  // namespace tailcov::detail
