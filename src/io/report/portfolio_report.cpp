#include <algorithm>
#include <cmath>

#include "io/report/model_facts.hpp"
#include "tailcov/report.hpp"
#include "util/floating_point.hpp"
#include "util/locations.hpp"
#include "util/method_traits.hpp"
#include "util/sizes.hpp"

namespace tailcov {

using namespace detail;

namespace {

TextTable largest_positions(const Portfolio& portfolio) {
  constexpr Index kShown = 10;
  const std::vector<double>& weights = portfolio.weights;
  std::vector<Index> order = all_indices(std::ssize(weights));
  std::erase_if(order, [&](Index j) { return weights[j] == 0; });
  std::ranges::stable_sort(order, std::greater{}, [&](Index j) { return std::abs(weights[j]); });
  order.resize(std::min(kShown, std::ssize(order)));
  TextTable table{.caption = "Largest positions", .rows = {{"", "weight"}}};
  for (const Index j : order) {
    table.rows.push_back({portfolio.column_names.empty() ? fmt::format("column {}", j + 1)
                                                         : portfolio.column_names[j],
                          percent(weights[j], 2)});
  }
  return table;
}

std::string risk_line(const Portfolio& portfolio, double rows_per_year) {
  const auto annual = [&](double sd) { return percent(sd * std::sqrt(rows_per_year), 2); };
  const std::string forecast =
      std::isnan(portfolio.forecast_sd)
          ? "no forecast, which needs the returns, and enough to fit 4/5 of them"
          : annual(portfolio.forecast_sd) + " forecast, from the last fifth of the rows held out";
  return fmt::format("{}\n{} in sample, which is too low; for a year of {:g} rows", forecast,
                     annual(portfolio.predicted_sd), rows_per_year);
}

}  // namespace

std::string summary_text(const Portfolio& portfolio, double rows_per_year) {
  const DefaultFloatingPoint floating_point;
  Document document{.facts = facts_of(portfolio.model), .tables = {largest_positions(portfolio)}};
  const auto note_left_out = [&](const std::vector<Index>& columns, const char* reason) {
    if (columns.empty()) return;
    document.facts.push_back({"Left out", grouped(std::ssize(columns)) + reason +
                                              listed("column", portfolio.column_names, columns)});
  };
  note_left_out(portfolio.incomplete_columns,
                traits_of(portfolio.model.summary().options.method).self_normalises
                    ? " with no latest return: "
                    : " with a missing return: ");
  note_left_out(
      portfolio.stale_columns,
      " with returns that are constant, or 0 for a long run or in a quarter of the rows: ");
  document.facts.push_back({"Risk", risk_line(portfolio, rows_per_year)});
  document.facts.push_back(
      {"Exposure",
       fmt::format("{:.2f} gross, with {}", portfolio.gross_exposure,
                   counted(std::ranges::count_if(portfolio.weights,
                                                 [](double weight) { return weight < 0; }),
                           "short position"))});
  return as_text(document);
}

}  // namespace tailcov
