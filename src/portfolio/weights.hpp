#pragma once

#include <cmath>
#include <vector>

#include "tailcov/portfolio.hpp"

namespace tailcov::detail {

/// The solution of a problem that is in full, and its variance under the model.
struct BestWeights {
  BestWeights(const Model& model, const PortfolioProblem& problem, const Context& context);

  std::vector<double> weights;
  double variance = 0;
};

/// The portfolio of all of a model's variables. Without their returns, it has no forecast.
Portfolio portfolio_of(const Model& model, const PortfolioProblem& problem, const Context& context);

inline double absolute_sum(const std::vector<double>& values) {
  double sum = 0;
  for (const double value : values) sum += std::abs(value);
  return sum;
}

}  // namespace tailcov::detail
