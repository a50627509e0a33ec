// The functions of tailcov/fit.hpp and tailcov/statistics.hpp: check, load, hand to an engine.

#include <algorithm>
#include <cmath>
#include <utility>

#include "api/engine.hpp"
#include "base/names.hpp"
#include "base/text.hpp"
#include "core/diagnostics.hpp"
#include "core/factor_count.hpp"
#include "core/huber.hpp"
#include "core/sample.hpp"
#include "core/validate.hpp"
#include "host/cpu_backend.hpp"
#include "tailcov/fit.hpp"
#include "tailcov/statistics.hpp"

namespace tailcov {

using namespace detail;

namespace {

template <class Work>
auto with_engine(const Context& context, Work work) {
  return with_runtime(context, [&](Runtime& runtime) {
    const Context::Settings& settings = runtime.settings();
    auto backend = make_cpu_backend(runtime, *kernels_for(settings.instructions));
    const auto engine = settings.backend == BackendKind::reference
                            ? make_reference_engine(std::move(backend))
                            : make_fast_engine(std::move(backend));
    return work(*engine, runtime);
  });
}

// Runs work(engine, values) as one step, on all of the data.
template <class Work>
auto statistic(const char* name, const MatrixView& data, const Context& context, Work work) {
  return with_engine(context, [&](Engine& engine, Runtime& runtime) {
    return runtime.step(name, [&] { return work(engine, load_values(engine.backend(), data)); });
  });
}

void record_run(Runtime& runtime, Summary& summary) {
  const Context::Settings& settings = runtime.settings();
  summary.backend = name_of(settings.backend);
  if (settings.backend == BackendKind::cpu) summary.instructions = name_of(settings.instructions);
  summary.threads = settings.backend == BackendKind::reference ? 1 : settings.threads;
  summary.peak_bytes = runtime.memory().peak();
  summary.steps = runtime.steps();
  summary.seconds = runtime.seconds();
}

}  // namespace

Model fit(const MatrixView& data, const Options& options, const Context& context,
          const Labels& labels) {
  validate(options);
  validate(labels, data.rows(), data.cols());
  require_fit_shape(data.rows(), data.cols());
  return with_engine(context, [&](Engine& engine, Runtime& runtime) {
    check_given_factors(options, data.rows(), data.cols());
    runtime.memory().require(engine.fit_bytes(data.rows(), data.cols(), options));
    Sample sample =
        runtime.step("load", [&] { return load_sample(engine.backend(), data, labels); });
    ModelParts parts = engine.fit(std::move(sample.values), options);
    restore_set_aside(engine.backend(), data, sample, parts);
    parts.labels = labels;
    parts.summary.options = options;
    diagnose(parts);
    record_run(runtime, parts.summary);
    return Model(std::move(parts));
  });
}

HuberMeans huber_means(const MatrixView& data, const HuberOptions& options,
                       const Context& context) {
  validate(options.level);
  require_shape(data.rows(), data.cols(), 2, 1);
  const double z = options.z.value_or(default_huber_z(data.rows(), data.cols()));
  if (std::isnan(z) || z <= 0 || z >= real(data.rows())) {
    throw ArgumentError(concat("z must lie between 0 and the number of rows, not at ", z));
  }
  return statistic("means", data, context, [&](Engine& engine, Array values) {
    return engine.huber_means(std::move(values), options.level, z);
  });
}

Matrix spatial_kendall(const MatrixView& data, const Context& context) {
  require_shape(data.rows(), data.cols(), 2, 1);
  return statistic("Kendall's tau", data, context, [&](Engine& engine, Array values) {
    return engine.spatial_kendall(std::move(values));
  });
}

Eigenpairs spatial_kendall_eigenpairs(const MatrixView& data, Index count, const Context& context) {
  require_shape(data.rows(), data.cols(), 2, 1);
  if (const Index most = std::min(data.rows() - 1, data.cols()); count < 0 || count > most) {
    throw ArgumentError(
        concat("the number of eigenpairs must be from 0 to ", most, ", not ", count));
  }
  return statistic("Kendall's tau", data, context, [&](Engine& engine, Array values) {
    return engine.spatial_kendall_eigenpairs(std::move(values), count);
  });
}

Index count_factors(const MatrixView& data, FactorRule rule, const Context& context) {
  return with_engine(context, [&](Engine& engine, Runtime& runtime) {
    return runtime.step("factor count", [&] {
      return engine.count_factors(load_sample(engine.backend(), data).values, rule);
    });
  });
}

}  // namespace tailcov
