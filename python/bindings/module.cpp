// tailcov._core, which only the package's own Python uses. Its types are in _core.pyi.

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "api/gpu_state.hpp"
#include "api/slow_fit.hpp"
#include "arguments.hpp"
#include "command.hpp"
#include "device_arrays.hpp"
#include "io/model_file.hpp"
#include "portfolio/prices.hpp"
#include "portfolios.hpp"
#include "runtime/failure.hpp"
#include "tables.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"
#include "threads.hpp"

namespace tailcov::python {
namespace {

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

// A row for each pair: its two indices, its correlation and its q-value.
Output<double> pairs_table(const Model& model, const Context& context) {
  const std::vector<ResidualPair> pairs = without_gil([&] { return model.pairs(context); });
  const std::vector<double> q_values = model.q_values(pairs);
  Matrix table(std::ssize(pairs), 4);
  for (Index k = 0; k < table.rows(); ++k) {
    table(k, 0) = static_cast<double>(pairs[k].first);
    table(k, 1) = static_cast<double>(pairs[k].second);
    table(k, 2) = pairs[k].correlation;
    table(k, 3) = q_values[k];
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
      .def_prop_ro("held_out_distances",
                   [](const Model& m) { return window_on(m.parts().held_out_distances); })
      .def_prop_ro("has_q_values", [](const Model& m) { return m.parts().q_values.has_value(); })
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
      .def("impute", on_array<&Model::impute>)
      .def("scores", on_array<&Model::scores>)
      .def(
          "sample",
          [](const Model& m, Index count, std::optional<double> df, std::uint64_t seed,
             const Context& context) {
            return array_of(without_gil([&] { return m.sample(count, df, seed, context); }));
          },
          nb::arg(), nb::arg().none(), nb::arg(), nb::arg())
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
      .def("save", [](const Model& m, const Path& path, bool has_integer_names) {
        const auto names = has_integer_names ? detail::NameKind::integers : detail::NameKind::text;
        without_gil([&] { detail::save_model_with_names(path, m, names); });
      });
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
  module.def("selftest", [](const Context& context) {
    const SelfTest result = without_gil([&] { return selftest(context); });
    return nb::make_tuple(result.passed, result.report);
  });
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
  bind_portfolios(module);
  bind_tables(module);
  bind_command(module);
}

}  // namespace tailcov::python
