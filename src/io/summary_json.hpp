#pragma once

#include <string>

#include "tailcov/summary.hpp"

namespace tailcov::detail {

/// The inverse of `summary_json`. Throws `FileError`.
Summary parse_summary(const std::string& text);

}  // namespace tailcov::detail
