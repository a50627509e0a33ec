#pragma once

/// @file
/// The risk of a portfolio under a model, and its sources.

#include <span>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/model.hpp"

namespace tailcov {

/// The risk of the active weights a = weights - benchmark, over the span of one row of the data.
struct Risk {
  /// sqrt(a' covariance a). With a benchmark, that is the tracking error.
  double volatility = 0;
  /// Each variable's part of the volatility: a_j (covariance a)_j / volatility. They sum to it.
  std::vector<double> contributions{};
  /// Each factor's part of the volatility. The rest is the residual's.
  std::vector<double> factor_contributions{};
  /// Each variable's beta to the benchmark, or to the portfolio if there is none.
  std::vector<double> betas{};
  /// The loss, below the expected return, that is exceeded with probability 1 - level.
  double value_at_risk = 0;
  /// The mean of the losses beyond `value_at_risk`.
  double expected_shortfall = 0;
};

/// The losses are Student's t, with the fit's tail index as its degrees of freedom, or 3 if that is
/// more. The benchmark may be empty. Weights that were optimised with this model have more risk
/// than it gives them; see docs/portfolio.md.
[[nodiscard]] TAILCOV_FUNCTION Risk risk(const Model& model, std::span<const double> weights,
                                         std::span<const double> benchmark = {},
                                         double level = 0.99, const Context& context = {});

}  // namespace tailcov
