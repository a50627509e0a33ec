#pragma once

// Files that give values for a model's variables. They are matched by name if both have names, and
// otherwise by position.

#include <cstdint>

#include "cli/arguments.hpp"

namespace tailcov::cli {

/// What to do with a holding that is not one of the variables.
enum class OtherHoldings : std::uint8_t { refuse, ignore };

/// A weight for each of `count` variables, from a file with one column or one row of them. A
/// variable that it leaves out has weight 0.
std::vector<double> read_weights(const std::filesystem::path& path,
                                 const std::vector<std::string>& names, Index count,
                                 OtherHoldings others, const RunOptions& running);

/// The table's columns that are the model's variables, in the model's order.
Matrix in_model_order(const Table& table, const Model& model);

}  // namespace tailcov::cli
