#pragma once

#include <cstdint>

#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"

namespace tailcov {

/// Ding and Zheng's design: y = sqrt(p) xi S^(1/2) u with u uniform on the unit sphere and
/// S = c (B B' + I) of trace p. The defaults are those of their study.
struct Design {
  Index rows = 250;
  Index cols = 500;
  /// xi is Pareto with index 2 + epsilon and E(xi^2) = 1.
  double epsilon = 0.2;
  /// B's columns, from 0 to 3. Their entries are normal with sd 1, 0.75 and 0.5.
  Index factors = 3;
  std::uint64_t seed = 1;
};

struct Simulation {
  Matrix data;
  /// The true mean (0), scatter, scale (1) and xi.
  Model truth;
};

[[nodiscard]] TAILCOV_API Simulation simulate(const Design& design, const Context& context = {});

}  // namespace tailcov
