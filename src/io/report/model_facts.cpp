#include "io/report/model_facts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <utility>
#include <variant>

#include "util/enum_names.hpp"
#include "util/method_traits.hpp"
#include "util/sizes.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// The number of columns that were fitted, which is also the pilot's trace.
Index columns_used(const Model& model) {
  const Summary& summary = model.summary();
  return model.dimension() - std::ssize(summary.constant_columns) -
         std::ssize(summary.sparse_columns);
}

// "half-life 252" or "half-lives 252 and 63".
std::string half_lives(const Options& options) {
  const double longer = options.half_life.value_or(0);
  return options.short_half_life
             ? fmt::format("half-lives {:g} and {:g}", longer, *options.short_half_life)
             : fmt::format("half-life {:g}", longer);
}

std::string data_line(const Model& model) {
  const Summary& summary = model.summary();
  std::string text = fmt::format("{} of {}", counted(summary.rows, "observation"),
                                 counted(model.dimension(), "variable"));
  if (const auto& names = model.parts().labels.columns; !names.empty()) {
    text += fmt::format(" ({} to {})", names.front(), names.back());
  }
  const Index rows_aside = std::ssize(summary.zero_rows) + std::ssize(summary.sparse_rows);
  const Index cols = columns_used(model);
  if (rows_aside > 0 || cols < model.dimension()) {
    text += fmt::format("\nset aside: {} and {}", counted(rows_aside, "row"),
                        counted(model.dimension() - cols, "column"));
  }
  if (summary.missing_cells > 0) {
    text += fmt::format("\nmissing: {} ({}) in {}; the rest were used",
                        counted(summary.missing_cells, "cell"),
                        percent(to_double(summary.missing_cells) /
                                to_double(summary.rows - rows_aside) / to_double(cols)),
                        counted(std::ssize(summary.incomplete_columns), "column"));
  }
  if (summary.options.half_life) {
    text += fmt::format("\nweighed by {} rows, they are worth {:.0f}", half_lives(summary.options),
                        summary.effective_rows);
  }
  return text;
}

std::string rows_line(const Summary& summary) {
  std::string text =
      summary.self_normalisation == 1
          ? "fully self-normalised: each was divided by its size"
          : fmt::format("{} self-normalised, since large rows differ in kind from small ones",
                        percent(summary.self_normalisation, 0));
  if (summary.reweight_steps > 0)
    text += fmt::format(" ({} of Tyler's iteration)", counted(summary.reweight_steps, "step"));
  return text;
}

std::string factors_line(const Model& model) {
  constexpr Index kMostListed = 5;
  const auto* rule = std::get_if<FactorRule>(&model.summary().options.factors);
  std::string text = std::to_string(model.factors());
  if (rule == nullptr) {
    text += " as given";
  } else if (*rule != FactorRule::edge) {
    text += fmt::format(" by the {} rule", name_of(*rule));
  }
  if (model.factors() == 0) return text;
  const std::vector<double>& values = model.parts().eigenvalues;
  const double total = to_double(columns_used(model));
  text += fmt::format(", with {} of the variance",
                      percent(std::reduce(values.begin(), values.end()) / total));
  for (Index k = 0; k < std::min(model.factors(), kMostListed); ++k)
    text += (k == 0 ? ": " : ", ") + percent(values[k] / total);
  return model.factors() > kMostListed ? text + ", ..." : text;
}

std::string threshold_line(const Summary& summary) {
  const ThresholdSummary& threshold = summary.threshold;
  const bool chosen = std::holds_alternative<CrossValidated>(summary.options.threshold);
  const char* origin = chosen ? " by cross-validation" : " as asked";
  std::string text = fmt::format("C = {:.3g} ({})", threshold.used, name_of(summary.options.rule));
  if (threshold.used == threshold.asked) return text + origin;
  text += fmt::format(", raised from {:.3g}{}, which dropped {}", threshold.asked,
                      chosen ? origin : "", counted(threshold.pairs_lost, "pair"));
  if (threshold.raised_for_pairs) text += "\nbecause a lower C keeps too many pairs (`max_pairs`)";
  if (threshold.raised_for_definiteness) {
    text += fmt::format("{} leaves the residual not safely positive definite",
                        threshold.raised_for_pairs ? "\nor" : "\nbecause a lower C");
  } else if (!threshold.raised_for_pairs) {
    text += "\nbecause the repair starts there";
  }
  return text;
}

std::string residual_line(const Model& model) {
  const Index cols = columns_used(model);
  const double blend = model.summary().threshold.blend;
  const Index all = cols * (cols - 1) / 2;
  const Index pairs = model.summary().threshold.pairs;
  return fmt::format(
      "{} of {} kept ({}), {:.3g} for each variable{}", grouped(pairs), counted(all, "pair"),
      percent(to_double(pairs) / to_double(all)), 2 * to_double(pairs) / to_double(cols),
      blend > 0 ? fmt::format("\nthen blended with {} of the raw residual", percent(blend, 0))
                : "");
}

std::string tails_line(const Model& model) {
  const double index = model.summary().tail_index;
  return fmt::format("{}; covariance = {:.4g} x scatter",
                     std::isfinite(index) ? fmt::format("tail index {:.1f} (Hill's, of xi)", index)
                                          : "none: the largest xi are equal",
                     model.parts().scale);
}

std::string time_line(const Summary& summary) {
  std::string processor = summary.device.empty() ? summary.instructions : summary.device;
  if (!summary.screen.empty()) processor += fmt::format(", {} screen", summary.screen);
  std::string text = fmt::format("{} on {} ({}{}{}{}), in {}", duration(summary.seconds),
                                 summary.backend, processor, processor.empty() ? "" : ", ",
                                 summary.ranks > 1 ? counted(summary.ranks, "rank") + " of " : "",
                                 counted(summary.threads, "thread"), byte_size(summary.peak_bytes));
  if (!summary.device.empty())
    text += fmt::format(" and {} on the GPU", byte_size(summary.peak_device_bytes));
  const char* separator = "\n";
  for (const auto& [step, seconds] : summary.steps) {
    if (seconds < summary.seconds / 20) continue;
    text += fmt::format("{}{} {}", std::exchange(separator, ", "), step,
                        percent(seconds / summary.seconds));
  }
  return text;
}

}  // namespace

std::vector<Fact> facts_of(const Model& model) {
  const Summary& summary = model.summary();
  std::vector<Fact> facts{{"Data", data_line(model)}};
  if (traits_of(summary.options.method).self_normalises) {
    facts.push_back({"Rows", rows_line(summary)});
  } else {
    facts.push_back({"Method", std::string(name_of(summary.options.method))});
  }
  if (traits_of(summary.options.method).has_factors) {
    facts.insert(facts.end(), {{"Factors", factors_line(model)},
                               {"Threshold", threshold_line(summary)},
                               {"Residual", residual_line(model)}});
  }
  facts.insert(facts.end(), {{"Tails", tails_line(model)}, {"Time", time_line(summary)}});
  return facts;
}

std::string recipe_of(const Options& options) {
  if (!traits_of(options.method).has_factors) return {};
  const auto* rule = std::get_if<FactorRule>(&options.factors);
  const auto* constant = std::get_if<double>(&options.threshold);
  return fmt::format(" (factors {}, C {}, {}{}{})",
                     rule != nullptr ? std::string(name_of(*rule))
                                     : std::to_string(std::get<Index>(options.factors)),
                     constant != nullptr ? fmt::format("{:g}", *constant) : "cv",
                     name_of(options.rule),
                     options.blend > 0 ? fmt::format(", blend {:g}", options.blend) : "",
                     options.half_life ? ", " + half_lives(options) : "");
}

}  // namespace tailcov::detail
