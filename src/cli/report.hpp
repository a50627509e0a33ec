#pragma once

#include <ostream>

#include "tailcov/model.hpp"

namespace tailcov::cli {

/// The summary of a fit, for a person to read.
void print_summary(std::ostream& out, const Model& model);

}  // namespace tailcov::cli
