#include <algorithm>
#include <cmath>

#include "io/report/chart.hpp"
#include "io/report/model_facts.hpp"
#include "io/report/pages.hpp"
#include "tailcov/report.hpp"
#include "util/floating_point.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

// The risk, with its significance stars padded to three characters, so that the digits line up.
std::string starred_risk(const Performance& performance) {
  std::string stars;
  for (const double level : {0.05, 0.01, 0.001})
    stars += performance.test && performance.test->p_value < level ? '*' : ' ';
  return percent(performance.risk, 2) + stars;
}

std::vector<Fact> backtest_facts(const Backtest& backtest) {
  const std::vector<std::string>& rows = backtest.labels.rows;
  const auto [fewest, most] = std::ranges::minmax(backtest.universe_sizes);
  std::string recipes;
  for (const auto& [name, options] : backtest.options.strategies) {
    recipes += fmt::format("{}{}{}", recipes.empty() ? "" : "\n", name,
                           options ? recipe_of(*options) : " weights");
  }
  return {
      {"Held", counted(std::ssize(backtest.results[0].returns), "row") +
                   (rows.empty() ? "" : fmt::format(", from {} to {}", rows.front(), rows.back()))},
      {"Fits", fmt::format("{}, each on the {} rows before it and {}{}",
                           grouped(std::ssize(backtest.holdings)), backtest.options.window,
                           fewest < most ? fmt::format("{} to ", grouped(fewest)) : "",
                           counted(most, "column"))},
      {"Year", fmt::format("{:g} rows", backtest.options.rows_per_year)},
      {"Methods", recipes},
      {"Weights", fmt::format("from {:g} to {:g}, and trading costs {:g}", backtest.options.lower,
                              backtest.options.upper, backtest.options.cost)},
      {"Time", duration(backtest.seconds)}};
}

TextTable overall_table(const Backtest& backtest) {
  TextTable table{.caption = "Overall",
                  .rows = {{"", "risk   ", "forecast", "in sample", "turnover", "gross exposure",
                            "return", "after costs"}}};
  for (const StrategyResult& result : backtest.results) {
    table.rows.push_back(
        {result.name, starred_risk(result.overall),
         std::isnan(result.overall.forecast_risk) ? "none"
                                                  : percent(result.overall.forecast_risk, 2),
         percent(result.overall.predicted_risk, 2), fmt::format("{:.2f}", result.turnover),
         fmt::format("{:.2f}", result.gross_exposure), percent(result.mean_return, 2),
         percent(result.net_return, 2)});
  }
  if (backtest.results.size() > 1) {
    table.note = fmt::format(
        "Stars: the risk of {} is lower, by a HAC test at 5% (*), 1% (**) and 0.1% (***).",
        backtest.results[0].name);
  }
  return table;
}

TextTable yearly_table(const Backtest& backtest) {
  TextTable table{.caption = "Risk by year", .rows = {{""}}};
  for (const StrategyResult& result : backtest.results)
    table.rows[0].push_back(result.name + "   ");
  for (std::size_t year = 0; year < backtest.years.size(); ++year) {
    auto& row = table.rows.emplace_back(1, backtest.years[year].name);
    for (const StrategyResult& result : backtest.results)
      row.push_back(starred_risk(result.years[year]));
  }
  return table;
}

std::string rolling_figure(const Backtest& backtest) {
  const Index held = std::ssize(backtest.results[0].returns);
  const double year = backtest.options.rows_per_year;
  const auto span = std::max<Index>(static_cast<Index>(std::min(year, to_double(held) / 4)), 2);
  Chart chart{.title = fmt::format("Risk over the last {} rows", span),
              .y_label = "annualised sd, %"};
  for (const Period& period : backtest.years)
    chart.x_ticks.push_back({to_double(period.first), period.name});
  for (const StrategyResult& result : backtest.results) {
    Series& series =
        chart.series.emplace_back(Series{.name = result.name, .colour = chart.series.size()});
    for (Index end = span; end <= held; end += ceil_div(held, 500)) {
      series.x.push_back(to_double(end));
      series.y.push_back(100 * std::sqrt(year) *
                         sd_of(std::span(result.returns).subspan(end - span, span)));
    }
  }
  return svg_of(chart);
}

std::string yearly_figure(const Backtest& backtest) {
  const double count = to_double(std::ssize(backtest.results));
  Chart chart{.title = "Risk by year", .y_label = "annualised sd, %", .bar_width = 0.8 / count};
  for (const Period& year : backtest.years)
    chart.x_ticks.push_back({to_double(std::ssize(chart.x_ticks)), year.name});
  for (const StrategyResult& result : backtest.results) {
    const double shift = (to_double(std::ssize(chart.series)) - (count - 1) / 2) * chart.bar_width;
    Series& series = chart.series.emplace_back(
        Series{.name = result.name, .mark = Mark::bar, .colour = chart.series.size()});
    for (const Performance& year : result.years) {
      series.x.push_back(to_double(std::ssize(series.x)) + shift);
      series.y.push_back(100 * year.risk);
    }
  }
  return svg_of(chart);
}

Document document_of(const Backtest& backtest) {
  return {.title = "Backtest of minimum-variance portfolios",
          .facts = backtest_facts(backtest),
          .tables = {overall_table(backtest), yearly_table(backtest)},
          .warnings = backtest.warnings};
}

}  // namespace

std::string summary_text(const Backtest& backtest) {
  const DefaultFloatingPoint floating_point;
  return as_text(document_of(backtest));
}

Document detail::page_of(const Backtest& backtest) {
  Document document = document_of(backtest);
  document.figures = {rolling_figure(backtest), yearly_figure(backtest)};
  document.tables_before_figures = 1;
  return document;
}

void write_report(const std::filesystem::path& path, const Backtest& backtest) {
  const DefaultFloatingPoint floating_point;
  write_html(path, page_of(backtest));
}

}  // namespace tailcov
