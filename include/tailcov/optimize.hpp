#pragma once

/// @file
/// Mean-variance portfolios under bounds, linear constraints and trading costs.

#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"

namespace tailcov {

/// Asks for the weights w that sum to 1, meet the bounds and the constraints, and minimise
///
///     risk_aversion / 2 (w - benchmark)' covariance (w - benchmark) - alpha' w
///         + cost sum |w - previous|.
///
/// A vector has an entry for each variable or constraint, or one for all of them. An empty one
/// stands for zeros, or for no limit. A limit may be infinite.
struct PortfolioProblem {
  /// The expected returns, over the span of one row of the data.
  std::vector<double> alpha{};
  /// It must be positive.
  double risk_aversion = 1;
  /// The least that each weight may be. {0} asks for a long-only portfolio.
  std::vector<double> lower{};
  /// The most that each weight may be.
  std::vector<double> upper{};
  /// A matrix A with a row for each constraint, and a column for each variable.
  Matrix constraints{};
  /// The least that each entry of A w may be.
  std::vector<double> constraint_lower{};
  /// The most that each entry of A w may be.
  std::vector<double> constraint_upper{};
  /// The weights against which risk is measured.
  std::vector<double> benchmark{};
  /// The weights that are held now.
  std::vector<double> previous{};
  /// The cost of buying or selling one unit of weight.
  double cost = 0;
};

/// The solution of a `PortfolioProblem`.
struct Optimum {
  /// A weight for each variable. They meet the bounds exactly, and the constraints to 1e-10.
  std::vector<double> weights{};
  /// The objective at these weights.
  double objective = 0;
  /// An upper bound on how far `objective` is above the least that is possible. It can be infinite
  /// for a singular covariance with unbounded weights.
  double optimality_gap = 0;
};

/// Solves the problem on the host, with no p x p matrix unless the model is small or dense. A
/// variable that was set aside by the fit is held at its benchmark weight, as far as its bounds
/// allow. Throws `ArgumentError` if no weights meet the bounds and the constraints.
[[nodiscard]] TAILCOV_FUNCTION Optimum optimize(const Model& model,
                                                const PortfolioProblem& problem = {},
                                                const Context& context = {});

}  // namespace tailcov
