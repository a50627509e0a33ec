#pragma once

#include <vector>

#include "tailcov/optimize.hpp"

namespace tailcov::detail {

/// The problem with an entry in each vector for each of its variables or constraints. Throws
/// `ArgumentError` if a size or a value is wrong.
PortfolioProblem in_full(const PortfolioProblem& given, Index variables);

/// The part of a problem that concerns these of its `variables`.
PortfolioProblem restricted(const PortfolioProblem& given, Index variables,
                            const std::vector<Index>& kept);

/// Whether its solution is the plain minimum-variance portfolio. The problem must be in full.
bool is_minimum_variance(const PortfolioProblem& problem);

}  // namespace tailcov::detail
