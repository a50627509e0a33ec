#include "io/summary_json.hpp"

#include <cmath>
#include <nlohmann/json.hpp>
#include <optional>
#include <variant>

#include "tailcov/error.hpp"
#include "tailcov/report.hpp"
#include "util/enum_names.hpp"
#include "util/floating_point.hpp"
#include "util/method_traits.hpp"
#include "util/option_values.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

// Calls visit(key, field) for each field that is stored without conversion. The keys are part of
// the model format, and cannot change.
template <class SummaryType, class Visitor>
void for_plain_fields(SummaryType& summary, Visitor visit) {
  visit("n", summary.rows);
  visit("strong_factors", summary.strong_factors);
  visit("threshold", summary.threshold.used);
  visit("threshold_asked", summary.threshold.asked);
  visit("raised_for_pairs", summary.threshold.raised_for_pairs);
  visit("raised_for_definiteness", summary.threshold.raised_for_definiteness);
  visit("safely_definite", summary.threshold.safely_definite);
  visit("pairs", summary.threshold.pairs);
  visit("pairs_lost", summary.threshold.pairs_lost);
  visit("blend", summary.threshold.blend);
  visit("huber_multiple", summary.huber_multiple);
  visit("effective_rows", summary.effective_rows);
  visit("zero_rows", summary.zero_rows);
  visit("constant_columns", summary.constant_columns);
  visit("sparse_rows", summary.sparse_rows);
  visit("sparse_columns", summary.sparse_columns);
  visit("missing_cells", summary.missing_cells);
  visit("incomplete_columns", summary.incomplete_columns);
  visit("floored_rows", summary.floored_rows);
  visit("latched_rows", summary.latched_rows);
  visit("warnings", summary.warnings);
  visit("backend", summary.backend);
  visit("instructions", summary.instructions);
  visit("device", summary.device);
  visit("ranks", summary.ranks);
  visit("threads", summary.threads);
  visit("peak_bytes", summary.peak_bytes);
  visit("peak_device_bytes", summary.peak_device_bytes);
  visit("seconds", summary.seconds);
}

Json json_of(const OptionValue& value) {
  return std::visit(
      []<class Plain>(const Plain& plain) {
        if constexpr (std::same_as<Plain, std::monostate>) {
          return Json();
        } else {
          return Json(plain);
        }
      },
      value);
}

OptionValue option_value(const Json& json) {
  if (json.is_null()) return {};
  if (json.is_boolean()) return json.get<bool>();
  if (json.is_number_integer()) return json.get<Index>();
  if (json.is_number()) return json.get<double>();
  return json.get<std::string>();
}

// An option that an earlier release did not have keeps its default.
Options parse_options(const Json& json) {
  if (!json.is_object()) throw FileError("its summary is damaged: it has no options");
  Options options;
  for_each_option([&](const auto& field) {
    const auto found = json.find(field.name);
    if (found != json.end() && !assign_plain(options.*field.member, option_value(*found)))
      throw FileError(fmt::format("its summary has the unknown setting {}", found->dump()));
  });
  return options;
}

}  // namespace

Json detail::options_json(const Options& options) {
  Json json;
  for_each_option(
      [&](const auto& field) { json[field.name] = json_of(plain_value(options.*field.member)); });
  return json;
}

std::string detail::options_text(const Options& options) { return options_json(options).dump(); }

std::string detail::json_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace);
}

std::string summary_json(const Model& model) {
  const DefaultFloatingPoint floating_point;
  return json_text(model_json(model));
}

Json detail::model_json(const Model& model) {
  const Summary& summary = model.summary();
  const Options& options = summary.options;
  Json json{{"method", name_of(options.method)},
            {"n", summary.rows},
            {"p", model.dimension()},
            {"factors", model.factors()},
            {"eigenvalues", model.parts().eigenvalues},
            {"scale", model.parts().scale},
            {"tail_index", summary.tail_index},  // Infinity becomes null.
            {"nonzeros", model.parts().residual.values.size()}};
  for_plain_fields(summary, [&](const char* key, const auto& value) { json[key] = value; });
  json["scaled_columns"] = summary.scaled_columns;
  json["reweight_steps"] = summary.reweight_steps;
  json["self_normalisation"] = summary.self_normalisation;
  if (!summary.screen.empty()) json["screen"] = summary.screen;
  json["steps"] = Json::object();
  for (const auto& [step, seconds] : summary.steps) json["steps"][step] = seconds;
  json["options"] = options_json(options);
  return json;
}

Summary detail::parse_summary(const std::string& text) {
  try {
    // Copying a deeply nested value would overflow the stack.
    const Json json =
        Json::parse(text, [](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
          if (depth > 8) throw FileError("its summary is damaged: it is nested too deeply");
          return true;
        });
    Summary summary{.options = parse_options(json.at("options"))};
    for_plain_fields(summary, [&](const char* key, auto& value) { json.at(key).get_to(value); });
    summary.screen = json.value("screen", "");
    summary.scaled_columns = json.value("scaled_columns", false);
    summary.reweight_steps = json.value("reweight_steps", Index{0});
    // Before release 1.2, IPSN always self-normalised fully.
    summary.self_normalisation = json.value(
        "self_normalisation", traits_of(summary.options.method).self_normalises ? 1.0 : 0.0);
    const Json& tail_index = json.at("tail_index");
    summary.tail_index = tail_index.is_null() ? INFINITY : tail_index.get<double>();
    for (const auto& step : json.at("steps").items()) {
      summary.steps.push_back({.step = step.key(), .seconds = step.value()});
    }
    return summary;
  } catch (const Json::exception& error) {
    throw FileError(fmt::format("its summary is damaged: {}", error.what()));
  }
}

}  // namespace tailcov
