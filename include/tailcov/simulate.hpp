#pragma once

/// @file
/// Samples from the paper's simulation design.

#include <cstdint>

#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"

namespace tailcov {

/// Ding and Zheng's design: y = sqrt(p) xi S^(1/2) u with u uniform on the unit sphere and
/// S = c (B B' + I) of trace p. The defaults are those of their study.
struct Design {
  /// The number of observations, n.
  Index rows = 250;
  /// The number of variables, p.
  Index cols = 500;
  /// xi is Pareto with index 2 + epsilon and E(xi^2) = 1. A smaller epsilon gives heavier tails.
  double epsilon = 0.2;
  /// The number of B's columns, from 0 to 3. Their entries are normal with sd 1, 0.75 and 0.5.
  Index factors = 3;
  /// The seed of the random numbers.
  std::uint64_t seed = 1;
};

/// A simulated sample, and the model that it was drawn from.
struct Simulation {
  /// The sample, with an observation in each row.
  Matrix data;
  /// The true mean (0), scatter, scale (1) and xi.
  Model truth;
};

/// Draws a sample from the design.
[[nodiscard]] TAILCOV_FUNCTION Simulation simulate(const Design& design,
                                                   const Context& context = {});

}  // namespace tailcov
