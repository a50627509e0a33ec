#pragma once

#include <cstdint>
#include <filesystem>

#include "tailcov/model.hpp"

namespace tailcov::detail {

/// What the column names were in a data frame, before they were written as text.
enum class NameKind : std::uint8_t { text, integers };

/// `save_model`, with a record of that for the Python package.
void save_model_with_names(const std::filesystem::path& path, const Model& model, NameKind names);

}  // namespace tailcov::detail
