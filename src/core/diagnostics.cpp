#include "core/diagnostics.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "base/text.hpp"
#include "core/repair.hpp"
#include "core/sample.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kFewColumns = 50;
constexpr double kHeavyTail = 3;

}  // namespace

double hill_tail_index(std::span<const double> xi) {
  std::vector<double> sorted;
  std::ranges::copy_if(xi, std::back_inserter(sorted), [](double value) { return value > 0; });
  std::ranges::sort(sorted, std::greater{});
  const Index count = std::ssize(sorted);
  const Index tail = std::min(static_cast<Index>(std::ceil(2 * std::sqrt(real(count)))), count / 2);
  double excess = 0;
  for (Index k = 0; k < tail; ++k) excess += std::log(sorted[k] / sorted[tail]);
  return excess > 0 ? real(tail) / excess : INFINITY;
}

std::vector<Index> latched_rows(const Matrix& scores, std::span<const double> squared_norms) {
  const double rows = real(scores.rows());
  const double suspect_share = std::max(1.0 / 3, 4 * std::log(rows) / rows);
  std::set<Index> latched;
  std::vector<double> shares(scores.rows());
  for (Index k = 0; k < scores.cols(); ++k) {
    for (Index t = 0; t < scores.rows(); ++t) {
      shares[t] = squared_norms[t] > 0 ? scores(t, k) * scores(t, k) / squared_norms[t] : 0;
    }
    const auto largest = std::ranges::max_element(shares);
    if (*largest > suspect_share * std::reduce(shares.begin(), shares.end())) {
      latched.insert(largest - shares.begin());
    }
  }
  return {latched.begin(), latched.end()};
}

void diagnose(ModelParts& parts) {
  Summary& summary = parts.summary;
  summary.tail_index = hill_tail_index(parts.xi);
  const bool is_ipsn = summary.options.method == Method::ipsn;
  const auto warn = [&](const auto&... pieces) { summary.warnings.push_back(concat(pieces...)); };

  if (!summary.constant_columns.empty()) {
    warn("set aside as constant, with zero variance: ",
         listed("column", parts.labels.columns, summary.constant_columns));
  }
  if (!summary.zero_rows.empty()) {
    warn("set aside as all zeros: ", listed("row", parts.labels.rows, summary.zero_rows));
  }
  if (const Index cols = std::ssize(parts.mean) - std::ssize(summary.constant_columns);
      is_ipsn && cols < kFewColumns) {
    warn("with ", cols, " columns (under ", kFewColumns,
         ") IPSN overstates correlations; Tyler's M-estimator or Ledoit-Wolf suits so few better");
  }
  if (!summary.floored_rows.empty()) {
    warn("the factors explain almost all of ",
         listed("row", parts.labels.rows, summary.floored_rows),
         ", so xi was raised there to a tenth of its median");
  }
  if (!summary.latched_rows.empty()) {
    warn("the number of factors, ", summary.strong_factors,
         ", may be too large: an eigenvector has latched onto ",
         listed("row", parts.labels.rows, summary.latched_rows), ", where xi is then too low");
  }
  if (is_ipsn && summary.tail_index < kHeavyTail) {
    warn("the tail index is ", decimal(summary.tail_index, 2), ", below ", kHeavyTail,
         ": the scatter is reliable, but the covariance's overall scale is not");
  }
  if (summary.threshold.blend != summary.options.blend) {
    warn("the blend was left out: it would keep every pair, and those are over the limit on pairs");
  }
  if (!summary.threshold.safely_definite) {
    warn("the repair is off, and the residual's correlations have an eigenvalue below ",
         kLeastEigenvalue, ": the covariance may not be positive definite");
  }
}

}  // namespace tailcov::detail
