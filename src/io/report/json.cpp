// The JSON of portfolios, backtests and studies. That of a model is part of the model format, and
// is in io/summary_json.cpp.

#include "io/report/json.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "io/summary_json.hpp"
#include "tailcov/report.hpp"
#include "util/enum_names.hpp"
#include "util/floating_point.hpp"

namespace tailcov {

using namespace detail;

namespace {

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

void add_performance(const std::string& name, const Performance& performance, Json& json) {
  json["risk"][name] = performance.risk;
  json["forecast_risk"][name] = performance.forecast_risk;
  json["predicted_risk"][name] = performance.predicted_risk;
  json["p_value"][name] = performance.test ? Json(performance.test->p_value) : Json();
}

Json table_json(const StudyTable& table) {
  Json rows = Json::array();
  for (const StudyRow& row : table.rows) {
    Json errors;
    for (std::size_t k = 0; k < row.cells.size(); ++k) {
      const StudyCell& cell = row.cells[k];
      errors[table.columns[k]] = {{"mean", cell.mean},
                                  {"sd", cell.sd},
                                  {"paper_mean", or_null(cell.paper_mean)},
                                  {"paper_sd", or_null(cell.paper_sd)},
                                  {"distance", or_null(cell.distance)}};
    }
    rows.push_back({{"epsilon", row.epsilon}, {"method", name_of(row.method)}, {"errors", errors}});
  }
  return rows;
}

}  // namespace

std::string summary_json(const Portfolio& portfolio, double rows_per_year) {
  const DefaultFloatingPoint floating_point;
  return json_text({{"forecast_risk", portfolio.forecast_sd * std::sqrt(rows_per_year)},
                    {"predicted_risk", portfolio.predicted_sd * std::sqrt(rows_per_year)},
                    {"rows_per_year", rows_per_year},
                    {"gross_exposure", portfolio.gross_exposure},
                    {"names", portfolio.column_names},
                    {"weights", portfolio.weights},
                    {"incomplete_columns", portfolio.incomplete_columns},
                    {"stale_columns", portfolio.stale_columns},
                    {"warnings", portfolio.warnings},
                    {"fit", model_json(portfolio.model)}});
}

std::string summary_json(const Backtest& backtest) {
  const DefaultFloatingPoint floating_point;
  Json json;
  for (const StrategyResult& result : backtest.results) {
    add_performance(result.name, result.overall, json);
    json["turnover"][result.name] = result.turnover;
    json["gross_exposure"][result.name] = result.gross_exposure;
    json["mean_return"][result.name] = result.mean_return;
    json["net_return"][result.name] = result.net_return;
    for (std::size_t k = 0; k < result.years.size(); ++k)
      add_performance(result.name, result.years[k], json["years"][backtest.years[k].name]);
  }
  for (const auto& [name, options] : backtest.options.strategies)
    json["options"][name] = options ? options_json(*options) : Json();
  json["rows_per_year"] = backtest.options.rows_per_year;
  json["window"] = backtest.options.window;
  json["bounds"] = {backtest.options.lower, backtest.options.upper};
  json["cost"] = backtest.options.cost;
  json["fits"] = backtest.holdings.size();
  json["rows"] = backtest.results[0].returns.size();
  json["warnings"] = backtest.warnings;
  json["seconds"] = backtest.seconds;
  return json_text(json);
}

std::string summary_json(const Study& study) {
  const DefaultFloatingPoint floating_point;
  return json_text({{"runs", study.options.runs},
                    {"seed", study.options.seed},
                    {"n", study.options.rows},
                    {"p", study.options.cols},
                    {"pilots", table_json(study.pilots)},
                    {"estimates", table_json(study.estimates)},
                    {"xi_ratios", {{"ipsn", study.ipsn_xi_ratios}, {"zl11", study.zl11_xi_ratios}}},
                    {"warnings", study.warnings},
                    {"seconds", study.seconds}});
}

std::string detail::with_input(const std::string& summary, const Table& input) {
  if (input.description.empty()) return summary;
  Json json = Json::parse(summary);
  json["input"] = input.description;
  for (const std::string& warning : input.warnings) json["warnings"].push_back(warning);
  return json_text(json);
}

}  // namespace tailcov
