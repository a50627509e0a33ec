#include "portfolios.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "arguments.hpp"
#include "portfolio/universe.hpp"
#include "tailcov/report.hpp"
#include "threads.hpp"

namespace tailcov::python {
namespace {

using Vector = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

std::span<const double> span_of(const Vector& values) { return {values.data(), values.size()}; }

// From those of `PortfolioProblem`'s fields that the dictionary has.
PortfolioProblem problem_of(const nb::dict& fields) {
  const auto vector_of = [&](const char* name) {
    if (!fields.contains(name)) return std::vector<double>{};
    const auto values = nb::cast<Vector>(fields[name]);
    return std::vector(values.data(), values.data() + values.size());
  };
  PortfolioProblem problem{.alpha = vector_of("alpha"),
                           .lower = vector_of("lower"),
                           .upper = vector_of("upper"),
                           .constraint_lower = vector_of("constraint_lower"),
                           .constraint_upper = vector_of("constraint_upper"),
                           .benchmark = vector_of("benchmark"),
                           .previous = vector_of("previous")};
  if (fields.contains("risk_aversion"))
    problem.risk_aversion = nb::cast<double>(fields["risk_aversion"]);
  if (fields.contains("cost")) problem.cost = nb::cast<double>(fields["cost"]);
  if (!fields.contains("constraints")) return problem;
  const auto array = nb::cast<Input>(fields["constraints"]);
  const MatrixView view = view_of(array);
  problem.constraints = Matrix(view.rows(), view.cols());
  for (Index j = 0; j < view.cols(); ++j) {
    for (Index i = 0; i < view.rows(); ++i) problem.constraints(i, j) = view(i, j);
  }
  return problem;
}

nb::tuple run_optimize(const Model& model, const nb::dict& fields, const Context& context) {
  const PortfolioProblem problem = problem_of(fields);
  Optimum best = without_gil([&] { return optimize(model, problem, context); });
  return nb::make_tuple(array_of(std::move(best.weights)), best.objective, best.optimality_gap);
}

nb::tuple run_risk(const Model& model, const Vector& weights, const Vector& benchmark, double level,
                   const Context& context) {
  Risk found = without_gil(
      [&] { return risk(model, span_of(weights), span_of(benchmark), level, context); });
  return nb::make_tuple(found.volatility, array_of(std::move(found.contributions)),
                        array_of(std::move(found.factor_contributions)),
                        array_of(std::move(found.betas)), found.value_at_risk,
                        found.expected_shortfall);
}

// The columns that a portfolio may hold, and their returns.
nb::tuple run_universe(const Input& returns, bool allows_gaps) {
  using detail::Universe;
  Universe universe(view_of(returns), allows_gaps ? Universe::Needs::latest : Universe::Needs::all);
  return nb::make_tuple(universe.columns, array_of(std::move(universe.returns)));
}

// A method's name stands for its options for portfolios.
Options strategy_of(nb::handle given) {
  if (nb::isinstance<nb::dict>(given)) return options_of(nb::cast<nb::dict>(given));
  return portfolio_options(choice<Method>(nb::cast<std::string>(given), "a method"));
}

nb::tuple run_portfolio(const Input& returns, nb::handle strategy, const nb::dict& fields,
                        const Context& context, const Names& rows, const Names& columns) {
  const MatrixView view = view_of(returns);
  const Options options = strategy_of(strategy);
  const PortfolioProblem problem = problem_of(fields);
  Portfolio best = without_gil([&] {
    return portfolio(view, options, context, {rows, columns}, problem);
  });
  return nb::make_tuple(array_of(std::move(best.weights)), best.predicted_sd, best.gross_exposure,
                        best.incomplete_columns, best.stale_columns, best.model, best.warnings,
                        best.forecast_sd);
}

// `trading` holds the two bounds and the cost.
nb::tuple run_backtest(const Input& returns, const nb::dict& strategies, Index window,
                       std::optional<Index> rebalance, double rows_per_year,
                       const std::array<double, 3>& trading, const Context& context,
                       const Names& rows, const Names& columns) {
  const MatrixView view = view_of(returns);
  BacktestOptions options{.strategies = {},
                          .window = window,
                          .rebalance = rebalance,
                          .rows_per_year = rows_per_year,
                          .lower = trading[0],
                          .upper = trading[1],
                          .cost = trading[2]};
  for (const auto [name, given] : strategies) {
    Strategy& strategy = options.strategies.emplace_back(Strategy{nb::cast<std::string>(name)});
    if (!given.is_none()) strategy.options = strategy_of(given);
  }
  Backtest done = without_gil([&] { return backtest(view, options, context, {rows, columns}); });
  const std::string summary = summary_json(done);
  nb::list fits;
  nb::list held;
  nb::list weights;
  for (const Period& holding : done.holdings) fits.append(done.first_row + holding.first);
  for (StrategyResult& result : done.results) {
    held.append(array_of(std::move(result.returns)));
    weights.append(array_of(std::move(result.weights)));
  }
  return nb::make_tuple(summary, fits, held, weights);
}

}  // namespace

void bind_portfolios(nb::module_& module) {
  module.def("optimize", run_optimize);
  module.def("risk", run_risk);
  module.def("universe", run_universe);
  module.def("portfolio", run_portfolio);
  // nanobind 2.5 passes None only to an argument that is marked for it.
  module.def("backtest", run_backtest, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg());
}

}  // namespace tailcov::python
