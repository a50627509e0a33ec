// tailcov._core, which only the package's own Python uses. Its types are in _core.pyi.

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "api/gpu_state.hpp"
#include "api/slow_fit.hpp"
#include "arguments.hpp"
#include "device_arrays.hpp"
#include "portfolio/prices.hpp"
#include "runtime/failure.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"
#include "threads.hpp"
#include "util/dates.hpp"

namespace tailcov::python {
namespace {

using Names = std::vector<std::string>;
using Path = std::filesystem::path;

void raise_in_python(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error&) {
    if (PyErr_Occurred() != nullptr) return;  // Ctrl-C, or the callback's own error.
    const auto [kind, message] = detail::Failure::current();
    const nb::object error =
        nb::module_::import_("tailcov._errors")
            .attr("error_of")(static_cast<int>(kind.status),
                              nb::bytes(message.data(), message.size()), kind.needed_bytes);
    PyErr_SetObject(error.type().ptr(), error.ptr());
  }
}

template <auto Operation>
Output<double> on_array(const Model& model, nb::handle given, const Context& context) {
  const Input array = input_of(given);
  const MatrixView view = view_of(array);
  return array_of(without_gil([&] { return (model.*Operation)(view, context); }));
}

// A row for each pair: its two indices, and its correlation.
Output<double> pairs_table(const Model& model, const Context& context) {
  const std::vector<ResidualPair> pairs = without_gil([&] { return model.pairs(context); });
  Matrix table(std::ssize(pairs), 3);
  for (Index k = 0; k < table.rows(); ++k) {
    table(k, 0) = static_cast<double>(pairs[k].first);
    table(k, 1) = static_cast<double>(pairs[k].second);
    table(k, 2) = pairs[k].correlation;
  }
  return array_of(std::move(table));
}

void bind_model(nb::module_& module) {
  nb::class_<Model> model(module, "Model");
  bind_device_arrays(module, model);
  model.def_prop_ro("mean", [](const Model& m) { return window_on(m.parts().mean); })
      .def_prop_ro("eigenvalues", [](const Model& m) { return window_on(m.parts().eigenvalues); })
      .def_prop_ro("eigenvectors", [](const Model& m) { return window_on(m.parts().eigenvectors); })
      .def_prop_ro("xi", [](const Model& m) { return window_on(m.parts().xi); })
      .def_prop_ro("residual_data",
                   [](const Model& m) { return window_on(m.parts().residual.values); })
      .def_prop_ro("residual_indices",
                   [](const Model& m) { return window_on(m.parts().residual.columns); })
      .def_prop_ro("residual_indptr",
                   [](const Model& m) { return window_on(m.parts().residual.row_starts); })
      .def_prop_ro("scale", [](const Model& m) { return m.parts().scale; })
      .def_prop_ro("row_names", [](const Model& m) { return m.parts().labels.rows; })
      .def_prop_ro("column_names", [](const Model& m) { return m.parts().labels.columns; })
      .def("summary_json", [](const Model& m) { return summary_json(m); })
      .def("summary_text", [](const Model& m) { return summary_text(m); })
      .def("multiply", on_array<&Model::multiply>)
      .def("solve", on_array<&Model::solve>)
      .def("squared_mahalanobis", on_array<&Model::squared_mahalanobis>)
      .def("log_likelihood", on_array<&Model::log_likelihood>)
      .def("variances", [](const Model& m) { return array_of(m.variances()); })
      .def("loadings", [](const Model& m) { return array_of(m.loadings()); })
      .def("pairs", pairs_table)
      .def("log_determinant",
           [](const Model& m, const Context& context) {
             const LogDeterminant found = without_gil([&] { return m.log_determinant(context); });
             return nb::make_tuple(found.value, found.standard_error);
           })
      .def("block",
           [](const Model& m, const std::string& name, const std::vector<Index>& rows,
              const std::vector<Index>& cols, const Context& context) {
             const auto quantity = choice<Quantity>(name, "quantity");
             return array_of(without_gil([&] { return m.block(quantity, rows, cols, context); }));
           })
      .def("save",
           [](const Model& m, const Path& path) { without_gil([&] { save_model(path, m); }); });
}

// A method's name stands for its options for portfolios.
Options strategy_of(nb::handle given) {
  if (nb::isinstance<nb::dict>(given)) return options_of(nb::cast<nb::dict>(given));
  return portfolio_options(choice<Method>(nb::cast<std::string>(given), "a method"));
}

nb::tuple run_portfolio(const Input& returns, nb::handle strategy, const Context& context,
                        const Names& rows, const Names& columns) {
  const MatrixView view = view_of(returns);
  const Options options = strategy_of(strategy);
  Portfolio best = without_gil([&] { return portfolio(view, options, context, {rows, columns}); });
  return nb::make_tuple(array_of(std::move(best.weights)), best.predicted_sd, best.gross_exposure,
                        best.incomplete_columns, best.stale_columns, best.model, best.warnings,
                        best.forecast_sd);
}

nb::tuple run_backtest(const Input& returns, const nb::dict& strategies, Index window,
                       std::optional<Index> rebalance, double rows_per_year, const Context& context,
                       const Names& rows, const Names& columns) {
  const MatrixView view = view_of(returns);
  BacktestOptions options{
      .strategies = {}, .window = window, .rebalance = rebalance, .rows_per_year = rows_per_year};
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

void bind_functions(nb::module_& module) {
  module.def("fit", [](nb::handle given, const nb::dict& parameters, const Context& context,
                       const Names& rows, const Names& columns) {
    const Input data = input_of(given);
    const MatrixView view = view_of(data);
    const Options options = options_of(parameters);
    return without_gil([&] { return fit(view, options, context, {rows, columns}); });
  });
  module.def("load_model", [](const Path& path, const Context& context) {
    return without_gil([&] { return load_model(path, context); });
  });
  module.def("simulate", [](Index rows, Index cols, double epsilon, Index factors,
                            std::uint64_t seed, const Context& context) {
    Simulation drawn = without_gil([&] {
      return simulate({rows, cols, epsilon, factors, seed}, context);
    });
    return nb::make_tuple(array_of(std::move(drawn.data)), drawn.truth);
  });
  module.def("simple_returns", [](const Input& prices, const Names& rows, const Names& columns) {
    const MatrixView view = view_of(prices);
    return array_of(without_gil([&] { return simple_returns(view, {rows, columns}); }));
  });
  module.def("look_like_prices",
             [](const Input& values) { return detail::look_like_prices(view_of(values)); });
  module.def("slow_fit_warnings", [](const Input& data, const nb::dict& parameters,
                                     const Context& context) {
    const MatrixView view = view_of(data);
    const Options options = options_of(parameters);
    return without_gil([&] { return detail::slow_fit_warnings(view, options, context); });
  });
  module.def("rows_per_year", rows_per_year);
  // The labels' positions in order of time, or none unless they are all dates with a month.
  module.def("time_order", [](const Names& labels) {
    const std::vector<detail::Date> dates = detail::parse_dates(labels);
    const bool are_dates =
        dates.size() == labels.size() && std::ranges::count(dates, 0, &detail::Date::month) == 0;
    return are_dates ? detail::time_order(dates) : std::vector<Index>{};
  });
  module.def("selftest", [](const Context& context) {
    const SelfTest result = without_gil([&] { return selftest(context); });
    return nb::make_tuple(result.passed, result.report);
  });
  module.def("portfolio", run_portfolio);
  module.def("backtest", run_backtest);
}

}  // namespace

NB_MODULE(_core, module) {  // NOLINT(*): nanobind's macro.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(raise_in_python);
  module.attr("version") = TAILCOV_VERSION;
  module.attr("cpu_only_notice") = TAILCOV_CPU_ONLY_NOTICE;
  register_exit_hook();
  nb::class_<Context>(module, "Context", nb::type_slots(context_slots()))
      .def("__init__",
           [](Context* self, const nb::dict& fields) { new (self) Context(context_of(fields)); })
      .def("with_own_resources",
           [](const Context& self, const nb::dict& fields) {
             return detail::GpuState::with_checks_of(self, context_of(fields).settings());
           })
      .def_prop_ro("memory_budget",
                   [](const Context& self) { return self.settings().memory_budget; });
  bind_model(module);
  bind_functions(module);
}

}  // namespace tailcov::python
