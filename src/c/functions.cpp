// The functions of tailcov/tailcov.h.

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "c/arguments.hpp"
#include "core/model/entries.hpp"
#include "runtime/failure.hpp"
#include "tailcov/fit.hpp"
#include "tailcov/io.hpp"
#include "tailcov/portfolio.hpp"
#include "tailcov/report.hpp"
#include "tailcov/risk.hpp"
#include "util/floating_point.hpp"

using namespace tailcov;
using namespace tailcov::detail;
using namespace tailcov::detail::c;

namespace {

std::vector<const char*> pointers_to(const std::vector<std::string>& texts) {
  std::vector<const char*> pointers(texts.size());
  std::ranges::transform(texts, pointers.begin(), [](const auto& text) { return text.c_str(); });
  return pointers;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming)
struct tailcov_context {
  Context context;
};

struct tailcov_model {
  Model model;
  std::string summary = summary_json(model);
  std::vector<const char*> row_names = pointers_to(model.parts().labels.rows);
  std::vector<const char*> column_names = pointers_to(model.parts().labels.columns);
  std::vector<const char*> warnings = pointers_to(model.summary().warnings);
};
// NOLINTEND(readability-identifier-naming)

namespace {

void describe(const Failure& failure, tailcov_error& error) {
  std::size_t length = std::min(failure.message.size(), sizeof error.message - 1);
  // Do not cut the message inside a UTF-8 character.
  while (length > 0 && (failure.message[length] & 0xC0) == 0x80) --length;
  error = {};
  failure.message.copy(error.message, length);
  error.needed_bytes = failure.kind.needed_bytes;
}

// Runs `work`, and turns any exception into a status and a message.
template <class Work>
tailcov_status guarded(tailcov_error* error, Work work) noexcept try {
  const DefaultFloatingPoint floating_point;
  try {
    work();
    return TAILCOV_OK;
  } catch (...) {
    const Failure failure = Failure::current();
    if (error != nullptr) describe(failure, *error);
    return failure.kind.status;
  }
} catch (...) {  // There was no memory for the message.
  if (error != nullptr) *error = {.message = "out of memory", .needed_bytes = 0};
  return TAILCOV_MEMORY_ERROR;
}

Context context_of(const tailcov_context* handle) {
  return handle != nullptr ? handle->context : Context();
}

std::span<const double> values_of(const std::vector<double>& values) { return values; }

std::span<const double> values_of(const Matrix& matrix) {
  return {matrix.data(), matrix.data() + matrix.rows() * matrix.cols()};
}

// Copies the values that operation(model, context) returns into the caller's `result`.
template <class Operation>
tailcov_status compute(const tailcov_model* model, const tailcov_context* context, double* result,
                       tailcov_error* error, Operation operation) noexcept {
  return guarded(error, [&] {
    required(result, "result");
    std::ranges::copy(values_of(operation(required(model, "model").model, context_of(context))),
                      result);
  });
}

template <class Value>
std::span<const Value> span_of(const Value* values, Index count, const char* name) {
  if (count < 0) throw ArgumentError(fmt::format("there cannot be {} {}", count, name));
  return {count > 0 ? &required(values, name) : values, static_cast<std::size_t>(count)};
}

Quantity quantity_of(std::int64_t number) {
  return enumerator(number, Quantity::partial_correlation, "quantity");
}

}  // namespace

const char* tailcov_version() { return TAILCOV_VERSION; }

void tailcov_settings_init(tailcov_settings* settings, size_t size) {
  write_tagged(default_settings(), settings, size);
}

void tailcov_options_published(tailcov_options* options, size_t size) {
  tailcov_options published = default_options();
  published.scale_columns = TAILCOV_SCALE_COLUMNS_OFF;
  published.reweight = -1;
  write_tagged(published, options, size);
}

void tailcov_options_init(tailcov_options* options, size_t size) {
  write_tagged(default_options(), options, size);
}

tailcov_status tailcov_context_create(const tailcov_settings* settings, tailcov_context** context,
                                      tailcov_error* error) {
  return guarded(error, [&] {
    tailcov_context*& result = required(context, "context");
    result = new tailcov_context{Context(settings_of(settings))};
  });
}

void tailcov_context_destroy(tailcov_context* context) { delete context; }

tailcov_status tailcov_fit(const tailcov_matrix* data, const tailcov_options* options,
                           const tailcov_context* context, const tailcov_labels* labels,
                           tailcov_model** model, tailcov_error* error) {
  return guarded(error, [&] {
    tailcov_model*& result = required(model, "model");
    const MatrixView view = view_of(required(data, "data"));
    result = new tailcov_model{
        .model = fit(view, options_of(options), context_of(context), labels_of(labels, view))};
  });
}

void tailcov_model_destroy(tailcov_model* model) { delete model; }

tailcov_status tailcov_save_model(const char* path, const tailcov_model* model,
                                  tailcov_error* error) {
  return guarded(error,
                 [&] { save_model(&required(path, "path"), required(model, "model").model); });
}

tailcov_status tailcov_load_model(const char* path, const tailcov_context* context,
                                  tailcov_model** model, tailcov_error* error) {
  return guarded(error, [&] {
    tailcov_model*& result = required(model, "model");
    result = new tailcov_model{.model = load_model(&required(path, "path"), context_of(context))};
  });
}

tailcov_status tailcov_model_parts(const tailcov_model* model, tailcov_parts* parts, size_t size,
                                   tailcov_error* error) {
  return guarded(error, [&] {
    const tailcov_model& handle = required(model, "model");
    const ModelParts& own = handle.model.parts();
    const auto or_null = [](const auto& list) { return list.empty() ? nullptr : list.data(); };
    write_tagged({.size = size,
                  .dimension = handle.model.dimension(),
                  .factors = handle.model.factors(),
                  .rows = std::ssize(own.xi),
                  .scale = own.scale,
                  .mean = own.mean.data(),
                  .eigenvalues = own.eigenvalues.data(),
                  .eigenvectors = own.eigenvectors.data(),
                  .residual_row_starts = own.residual.row_starts.data(),
                  .residual_columns = own.residual.columns.data(),
                  .residual_values = own.residual.values.data(),
                  .xi = own.xi.data(),
                  .labels = {or_null(handle.row_names), or_null(handle.column_names)},
                  .warning_count = std::ssize(handle.warnings),
                  .warnings = handle.warnings.data(),
                  .summary_json = handle.summary.c_str(),
                  .held_out_distances = or_null(own.held_out_distances)},
                 &required(parts, "parts"), size);
  });
}

tailcov_status tailcov_model_multiply(const tailcov_model* model, const tailcov_matrix* columns,
                                      const tailcov_context* context, double* result,
                                      tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.multiply(view_of(required(columns, "columns")), where);
  });
}

tailcov_status tailcov_model_solve(const tailcov_model* model, const tailcov_matrix* columns,
                                   const tailcov_context* context, double* result,
                                   tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.solve(view_of(required(columns, "columns")), where);
  });
}

tailcov_status tailcov_model_squared_mahalanobis(const tailcov_model* model,
                                                 const tailcov_matrix* observations,
                                                 const tailcov_context* context, double* result,
                                                 tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.squared_mahalanobis(view_of(required(observations, "observations")), where);
  });
}

tailcov_status tailcov_model_log_likelihood(const tailcov_model* model,
                                            const tailcov_matrix* observations,
                                            const tailcov_context* context, double* result,
                                            tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.log_likelihood(view_of(required(observations, "observations")), where);
  });
}

tailcov_status tailcov_model_log_determinant(const tailcov_model* model,
                                             const tailcov_context* context, double* value,
                                             double* standard_error, tailcov_error* error) {
  return guarded(error, [&] {
    double& result = required(value, "value");
    const LogDeterminant found =
        required(model, "model").model.log_determinant(context_of(context));
    result = found.value;
    if (standard_error != nullptr) *standard_error = found.standard_error;
  });
}

tailcov_status tailcov_model_block(const tailcov_model* model, int64_t quantity,
                                   const int64_t* rows, int64_t row_count, const int64_t* cols,
                                   int64_t col_count, const tailcov_context* context,
                                   double* result, tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.block(quantity_of(quantity), span_of(rows, row_count, "rows"),
                     span_of(cols, col_count, "cols"), where);
  });
}

tailcov_status tailcov_model_dense(const tailcov_model* model, int64_t quantity,
                                   const tailcov_context* context, double* result,
                                   tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.dense(quantity_of(quantity), where);
  });
}

tailcov_status tailcov_model_variances(const tailcov_model* model, double* result,
                                       tailcov_error* error) {
  return compute(model, nullptr, result, error,
                 [](const Model& own, const Context& /*where*/) { return own.variances(); });
}

tailcov_status tailcov_model_loadings(const tailcov_model* model, double* result,
                                      tailcov_error* error) {
  return compute(model, nullptr, result, error,
                 [](const Model& own, const Context& /*where*/) { return own.loadings(); });
}

tailcov_status tailcov_model_pairs(const tailcov_model* model, int64_t capacity,
                                   tailcov_pair* result, int64_t* count, tailcov_error* error) {
  return guarded(error, [&] {
    const SparseMatrix& residual = required(model, "model").model.parts().residual;
    std::int64_t& found = required(count, "count");
    if (capacity < 0) throw ArgumentError(fmt::format("`capacity` cannot be {}", capacity));
    if (capacity > 0) required(result, "result");
    const std::vector<ResidualPair> pairs =
        strongest_pairs(residual, std::min(capacity, std::ssize(residual.values)));
    std::ranges::transform(pairs, result, [](const ResidualPair& pair) {
      return tailcov_pair{pair.first, pair.second, pair.correlation};
    });
    found = std::ssize(pairs);
  });
}

tailcov_status tailcov_model_q_values(const tailcov_model* model, const tailcov_pair* pairs,
                                      int64_t count, double* result, tailcov_error* error) {
  return compute(model, nullptr, result, error, [&](const Model& own, const Context& /*where*/) {
    std::vector<ResidualPair> wanted;
    for (const tailcov_pair& pair : span_of(pairs, count, "pairs"))
      wanted.push_back({.first = pair.first, .second = pair.second});
    return own.q_values(wanted);
  });
}

tailcov_status tailcov_model_impute(const tailcov_model* model, const tailcov_matrix* observations,
                                    const tailcov_context* context, double* result,
                                    tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.impute(view_of(required(observations, "observations")), where);
  });
}

tailcov_status tailcov_model_scores(const tailcov_model* model, const tailcov_matrix* observations,
                                    const tailcov_context* context, double* result,
                                    tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.scores(view_of(required(observations, "observations")), where);
  });
}

tailcov_status tailcov_model_sample(const tailcov_model* model, int64_t count, double df,
                                    uint64_t seed, const tailcov_context* context, double* result,
                                    tailcov_error* error) {
  return compute(model, context, result, error, [&](const Model& own, const Context& where) {
    return own.sample(count, df == 0 ? std::nullopt : std::optional(df), seed, where);
  });
}

tailcov_status tailcov_model_risk(const tailcov_model* model, const double* weights,
                                  const double* benchmark, double level,
                                  const tailcov_context* context, tailcov_risk* risk,
                                  tailcov_error* error) {
  return guarded(error, [&] {
    const Model& own = required(model, "model").model;
    if (required(risk, "risk").size < sizeof(tailcov_risk))
      throw ArgumentError("set the risk's `size` to sizeof(tailcov_risk)");
    const Risk found =
        tailcov::risk(own, span_of(weights, own.dimension(), "weights"),
                      span_of(benchmark, benchmark != nullptr ? own.dimension() : 0, "benchmark"),
                      level, context_of(context));
    risk->volatility = found.volatility;
    risk->value_at_risk = found.value_at_risk;
    risk->expected_shortfall = found.expected_shortfall;
    if (risk->contributions != nullptr) std::ranges::copy(found.contributions, risk->contributions);
    if (risk->factor_contributions != nullptr)
      std::ranges::copy(found.factor_contributions, risk->factor_contributions);
    if (risk->betas != nullptr) std::ranges::copy(found.betas, risk->betas);
  });
}

void tailcov_problem_init(tailcov_problem* problem, size_t size) {
  write_tagged(default_problem(), problem, size);
}

tailcov_status tailcov_optimize(const tailcov_model* model, const tailcov_problem* problem,
                                const tailcov_context* context, double* weights, double* objective,
                                double* optimality_gap, tailcov_error* error) {
  return compute(model, context, weights, error, [&](const Model& own, const Context& where) {
    const Optimum best = optimize(own, problem_of(problem, own.dimension()), where);
    if (objective != nullptr) *objective = best.objective;
    if (optimality_gap != nullptr) *optimality_gap = best.optimality_gap;
    return best.weights;
  });
}

tailcov_status tailcov_minimum_variance_weights(const tailcov_model* model,
                                                const tailcov_context* context, double* result,
                                                tailcov_error* error) {
  return compute(model, context, result, error, minimum_variance_weights);
}
