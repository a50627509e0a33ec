#include "io/report/risk_report.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "io/report/document.hpp"
#include "io/summary_json.hpp"
#include "util/sizes.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// The places of the values that are largest in size, and not 0.
std::vector<Index> largest_parts(const std::vector<double>& values, Index most) {
  std::vector<Index> order = all_indices(std::ssize(values));
  std::erase_if(order, [&](Index j) { return values[j] == 0; });
  std::ranges::stable_sort(order, std::greater{}, [&](Index j) { return std::abs(values[j]); });
  order.resize(std::min(most, std::ssize(order)));
  return order;
}

}  // namespace

std::string summary_text(const RiskReport& report) {
  const Risk& risk = report.risk;
  const auto share = [&](double part) { return percent(part / risk.volatility, 1); };
  const std::vector<double>& by_factor = risk.factor_contributions;
  TextTable factors{.caption = "Largest factors", .rows = {{"", "share of the risk"}}};
  for (const Index k : largest_parts(by_factor, 5))
    factors.rows.push_back({fmt::format("factor{}", k + 1), share(by_factor[k])});
  factors.rows.push_back(
      {"residual", share(risk.volatility - std::reduce(by_factor.begin(), by_factor.end()))});
  TextTable positions{.caption = "Largest positions", .rows = {{"", "share of the risk", "beta"}}};
  for (const Index j : largest_parts(risk.contributions, 10)) {
    positions.rows.push_back(
        {report.names.empty() ? fmt::format("column {}", j + 1) : report.names[j],
         share(risk.contributions[j]), fmt::format("{:.2f}", risk.betas[j])});
  }
  return as_text(
      {.facts = {{"Volatility", percent(risk.volatility, 3) + " over one row" +
                                    (report.has_benchmark ? ", against the benchmark" : "")},
                 {"Losses", fmt::format("value at risk {} and expected shortfall {}, at {:g}%",
                                        percent(risk.value_at_risk, 3),
                                        percent(risk.expected_shortfall, 3), 100 * report.level)}},
       .tables = {factors, positions}});
}

std::string summary_json(const RiskReport& report) {
  const Risk& risk = report.risk;
  return json_text({{"volatility", risk.volatility},
                    {"value_at_risk", risk.value_at_risk},
                    {"expected_shortfall", risk.expected_shortfall},
                    {"level", report.level},
                    {"names", report.names},
                    {"contributions", risk.contributions},
                    {"betas", risk.betas},
                    {"factor_contributions", risk.factor_contributions}});
}

}  // namespace tailcov::detail
