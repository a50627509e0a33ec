#include "portfolio/problem.hpp"

#include <algorithm>
#include <cmath>

#include "tailcov/error.hpp"
#include "util/sizes.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// `otherwise` is what an empty vector stands for, and the only infinity that is allowed.
void expand(std::vector<double>& values, const char* name, Index count, double otherwise) {
  if (values.size() <= 1) values = std::vector(count, values.empty() ? otherwise : values[0]);
  if (std::ssize(values) != count)
    throw ArgumentError(fmt::format("`{}` needs {}, and has {}", name, counted(count, "value"),
                                    grouped(std::ssize(values))));
  for (const double value : values) {
    if (!std::isfinite(value) && value != otherwise)
      throw ArgumentError(fmt::format("`{}` cannot hold {:g}", name, value));
  }
}

void require_in_order(const std::vector<double>& lower, const std::vector<double>& upper,
                      const char* kind) {
  for (std::size_t k = 0; k < lower.size(); ++k) {
    if (lower[k] <= upper[k]) continue;
    throw ArgumentError(
        fmt::format("the problem is infeasible: {} {} must be at least {:g} and at most {:g}", kind,
                    k + 1, lower[k], upper[k]));
  }
}

}  // namespace

PortfolioProblem in_full(const PortfolioProblem& given, Index variables) {
  PortfolioProblem problem = given;
  if (!std::isfinite(given.risk_aversion) || given.risk_aversion <= 0)
    throw ArgumentError(
        fmt::format("`risk_aversion` must be positive, not {:g}", given.risk_aversion));
  if (!std::isfinite(given.cost) || given.cost < 0)
    throw ArgumentError(fmt::format("`cost` must be 0 or more, not {:g}", given.cost));
  const Matrix& a = given.constraints;
  if (a.rows() > 0 && a.cols() != variables)
    throw ArgumentError(fmt::format("`constraints` needs {}, and has {}",
                                    counted(variables, "column"), grouped(a.cols())));
  if (!std::all_of(a.data(), a.data() + a.rows() * a.cols(),
                   [](double value) { return std::isfinite(value); }))
    throw ArgumentError("`constraints` must be finite");
  expand(problem.alpha, "alpha", variables, 0);
  expand(problem.benchmark, "benchmark", variables, 0);
  expand(problem.previous, "previous", variables, 0);
  expand(problem.lower, "lower", variables, -HUGE_VAL);
  expand(problem.upper, "upper", variables, HUGE_VAL);
  expand(problem.constraint_lower, "constraint_lower", a.rows(), -HUGE_VAL);
  expand(problem.constraint_upper, "constraint_upper", a.rows(), HUGE_VAL);
  require_in_order(problem.lower, problem.upper, "weight");
  require_in_order(problem.constraint_lower, problem.constraint_upper, "constraint");
  return problem;
}

PortfolioProblem restricted(const PortfolioProblem& given, Index variables,
                            const std::vector<Index>& kept) {
  PortfolioProblem problem = in_full(given, variables);
  for (auto* values :
       {&problem.alpha, &problem.lower, &problem.upper, &problem.benchmark, &problem.previous})
    *values = values_at(*values, kept);
  problem.constraints = Matrix(given.constraints.rows(), std::ssize(kept));
  for (Index k = 0; k < std::ssize(kept); ++k) {
    for (Index i = 0; i < given.constraints.rows(); ++i)
      problem.constraints(i, k) = given.constraints(i, kept[k]);
  }
  return problem;
}

bool is_minimum_variance(const PortfolioProblem& problem) {
  const auto are_all = [](const std::vector<double>& values, double value) {
    return std::ranges::count(values, value) == std::ssize(values);
  };
  return are_all(problem.alpha, 0) && are_all(problem.benchmark, 0) &&
         are_all(problem.lower, -HUGE_VAL) && are_all(problem.upper, HUGE_VAL) &&
         problem.constraints.rows() == 0 && problem.cost == 0;
}

}  // namespace tailcov::detail
