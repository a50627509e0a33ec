#include <algorithm>
#include <cmath>

#include "api/pilot.hpp"
#include "core/model/entries.hpp"
#include "io/report/chart.hpp"
#include "io/report/model_facts.hpp"
#include "io/report/pages.hpp"
#include "tailcov/report.hpp"
#include "util/dates.hpp"
#include "util/enum_names.hpp"
#include "util/floating_point.hpp"
#include "util/locations.hpp"
#include "util/method_traits.hpp"
#include "util/moments.hpp"

namespace tailcov {

using namespace detail;

namespace {

std::string spectrum_figure(const Model& model, const MatrixView& data, const Context& context) {
  const Method method = model.summary().options.method;
  const Index kept = traits_of(method).has_factors ? model.factors() : 0;
  const std::vector<double> values = with_runtime(context, [&](Runtime& runtime) {
    return pilot_spectrum(runtime, data, model.parts(), std::max<Index>(kept + 15, 30));
  });
  Chart chart{.title = traits_of(method).self_normalises ? "Spectrum of the self-normalised sample"
                                                         : "Spectrum of the sample covariance",
              .x_label = "rank",
              .y_label = "eigenvalue, over the mean of all",
              .logarithmic = true,
              .series = {{.name = traits_of(method).has_factors
                                      ? fmt::format("{} kept", counted(kept, "factor"))
                                      : "",
                          .mark = Mark::dot},
                         {.name = traits_of(method).has_factors ? "left in the residual" : "",
                          .mark = Mark::dot,
                          .colour = 4}}};
  for (Index k = 0; k < std::ssize(values) && values[k] > 1e-12 * values[0]; ++k) {
    Series& series = chart.series[k < kept ? 0 : 1];
    series.x.push_back(to_double(k + 1));
    series.y.push_back(values[k]);
  }
  return svg_of(chart);
}

// The rows whose xi is over twice the median, largest first.
std::vector<Annotation> outliers_of(const ModelParts& parts) {
  constexpr Index kMostNamed = 8;
  const double typical = median_of(parts.xi);
  std::vector<Index> rows = all_indices(std::ssize(parts.xi));
  std::erase_if(rows, [&](Index t) { return parts.xi[t] <= 2 * typical; });
  std::ranges::stable_sort(rows, std::greater{}, [&](Index t) { return parts.xi[t]; });
  std::vector<Annotation> outliers;
  for (const Index t : std::span(rows).first(std::min(kMostNamed, std::ssize(rows)))) {
    outliers.push_back(
        {.x = to_double(t + 1),
         .y = parts.xi[t],
         .text = parts.labels.rows.empty() ? fmt::format("row {}", t + 1) : parts.labels.rows[t]});
  }
  return outliers;
}

bool is_in_time_order(const ModelParts& parts) {
  const std::vector<Date> dates = parse_dates(parts.labels.rows);
  return parts.summary.options.half_life ||
         (dates.size() == parts.xi.size() && std::ranges::is_sorted(dates, {}, &Date::instant));
}

// With very many rows, each point is the largest xi of several consecutive ones, so that no spike
// is lost.
std::string xi_figure(const ModelParts& parts) {
  constexpr Index kMaxPoints = 3000;
  const Index rows = std::ssize(parts.xi);
  const Index run = ceil_div(rows, kMaxPoints);
  Chart chart{.title = "The size of each observation, xi",
              .x_label = "row",
              .y_label = "xi",
              .series = {{.mark = is_in_time_order(parts) ? Mark::line : Mark::dot}},
              .annotations = outliers_of(parts)};
  for (Index first = 0; first < rows; first += run) {
    chart.series[0].x.push_back(to_double(first + 1));
    chart.series[0].y.push_back(
        std::ranges::max(std::span(parts.xi).subspan(first, std::min(run, rows - first))));
  }
  for (Index t = rows / 16; t < std::ssize(parts.labels.rows); t += ceil_div(rows, 8)) {
    chart.x_ticks.push_back({to_double(t + 1), parts.labels.rows[t]});
  }
  return svg_of(chart);
}

std::string pairs_figure(const ModelParts& parts) {
  constexpr Index kShown = 15;
  const auto name = [&](Index j) {
    return parts.labels.columns.empty() ? fmt::format("column {}", j + 1) : parts.labels.columns[j];
  };
  std::vector<Tick> bars;
  for (const auto& [first, second, correlation] : strongest_pairs(parts.residual, kShown))
    bars.push_back({correlation, fmt::format("{} and {}", name(first), name(second))});
  return svg_of_ranking(
      bars.empty() ? "The residual has no pairs" : "The strongest correlations in the residual",
      bars);
}

}  // namespace

std::string summary_text(const Model& model) {
  const DefaultFloatingPoint floating_point;
  return as_text({.facts = facts_of(model)});
}

Document detail::page_of(const Model& model, const MatrixView& data, const Context& context) {
  if (data.rows() != std::ssize(model.parts().xi) || data.cols() != model.dimension()) {
    throw ArgumentError("a model's report needs the data that it was fitted to");
  }
  return {.title = fmt::format("Covariance by {}", name_of(model.summary().options.method)),
          .facts = facts_of(model),
          .warnings = model.summary().warnings,
          .figures = {spectrum_figure(model, data, context), xi_figure(model.parts()),
                      pairs_figure(model.parts())}};
}

void write_report(const std::filesystem::path& path, const Model& model, const MatrixView& data,
                  const Context& context) {
  const DefaultFloatingPoint floating_point;
  write_html(path, page_of(model, data, context));
}

}  // namespace tailcov
