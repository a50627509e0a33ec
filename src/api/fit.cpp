#include "api/fit.hpp"

#include <utility>

#include "api/placement.hpp"
#include "core/data/check_arguments.hpp"
#include "core/data/check_values.hpp"
#include "core/data/sample.hpp"
#include "core/estimators/diagnostics.hpp"
#include "core/estimators/estimate.hpp"
#include "core/estimators/memory_needs.hpp"
#include "core/estimators/restore.hpp"
#include "core/model/fitted_model.hpp"
#include "core/statistics/factor_count.hpp"
#include "reference/entry_points.hpp"
#include "util/enum_names.hpp"
#include "util/floating_point.hpp"

namespace tailcov {

using namespace detail;

namespace {

// Writes where the fit ran, and its time and memory, into the summary.
void record_run(Backend& backend, const Placement& placement, Summary& summary) {
  Runtime& runtime = backend.runtime();
  if (placement.is_reference()) {
    summary.backend = name_of(BackendKind::reference);
    summary.threads = 1;
  } else {
    backend.describe(summary);
    summary.threads = runtime.settings().threads;
  }
  summary.ranks = runtime.comm().size();
  summary.peak_bytes = runtime.comm().max(runtime.budget().peak());
  summary.peak_device_bytes = runtime.comm().max(summary.peak_device_bytes);
  summary.steps = runtime.steps().times();
  summary.seconds = runtime.steps().seconds();
}

}  // namespace

Model fit(const MatrixView& data, const Options& options, const Context& context,
          const Labels& labels) {
  return validated_fit(data, options, sample_rules(options), context, labels).model;
}

ValidatedFit detail::validated_fit(const MatrixView& data, const Options& options,
                                   const SampleRules& rules, const Context& context,
                                   const Labels& labels, const std::vector<std::string>& warnings) {
  const DefaultFloatingPoint floating_point;
  validate(options);
  const Communicator comm(context);
  const Index cols = comm.sum(data.cols());
  validate(labels, data.rows(), cols);
  require_fit_shape(data.rows(), cols);
  const Placement placement = place(context, data, fit_operations(data.rows(), cols, options));
  return with_backend(context, placement, [&](Backend& backend) -> ValidatedFit {
    Runtime& runtime = backend.runtime();
    check_given_factors(options, data.rows(), cols);
    if (placement.is_reference()) {
      reference::require_memory(runtime, data.rows(), data.cols());
    } else {
      require_memory(backend, data.rows(), data.cols(), options);
    }

    Sample sample = runtime.step("load", [&] { return load_sample(backend, data, rules, labels); });
    require_gaps_allowed(sample, options.method, labels);
    Estimate result = placement.is_reference()
                          ? reference::fit(runtime, sample.data.values, options)
                          : estimate(backend, std::move(sample.data), options);

    ModelParts& parts = result.parts;
    restore_set_aside(comm, sample, data.rows(), parts);
    parts.labels = labels;
    parts.summary.options = options;
    parts.summary.warnings.insert(parts.summary.warnings.begin(), warnings.begin(), warnings.end());
    if (!placement.warning.empty()) parts.summary.warnings.push_back(placement.warning);
    diagnose(comm, sample, result);
    record_run(backend, placement, parts.summary);
    return {.model = FittedModel::from(std::move(parts), cols),
            .held_out_variance = result.held_out_variance};
  });
}

}  // namespace tailcov
