#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Writes a row for each pair: its two variables, their correlation, and any q-value. CSV gives the
/// variables' names, if there are any. Otherwise they are numbered from 1.
void write_pairs(const std::filesystem::path& path, std::span<const ResidualPair> pairs,
                 const std::vector<std::string>& names,
                 const std::optional<std::vector<double>>& q_values);

}  // namespace tailcov::detail
