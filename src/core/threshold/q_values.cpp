#include "core/threshold/q_values.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailcov::detail {
namespace {

// The two-sided p-value of Pearson's correlation r on this many rows. By Wallace's approximation to
// Student's t, -(rows - 5/2) ln(1 - r^2) is the square of a standard normal.
double pearson_p_value(double r, double rows) {
  if (rows <= 2.5) return 1;
  return std::erfc(std::sqrt(-(rows - 2.5) * std::log1p(-std::min(r * r, 1 - 1e-12)) / 2));
}

// An elliptical pair has mean(u_i^2 u_j^2) = kappa (1 + 2 r^2), and its r varies as that of n /
// kappa Gaussian rows. So a pair whose products come from a few rows counts as having only those.
double p_value(const Pair& pair, ResidualRows sample) {
  const double n = to_double(sample.rows);
  const double r = pair.mean;
  const double kappa = (pair.sd * pair.sd * (n - 1) / n + r * r) / (1 + 2 * r * r);
  const double left = 1 - to_double(sample.factors) / sample.effective_rows;
  return pearson_p_value(r, std::min(n / kappa, sample.effective_rows) * left);
}

// A correlation at or below which no pair has a p-value of `bound` or less.
double least_correlation(double bound, ResidualRows sample) {
  double low = 0;
  double high = 1;
  while (high - low > 1e-6) {
    const double r = (low + high) / 2;
    (pearson_p_value(r, sample.effective_rows - to_double(sample.factors)) > bound ? low : high) =
        r;
  }
  return low;
}

}  // namespace

// Benjamini and Hochberg accept the k smallest of m p-values, for the largest k with p_k <= q k /
// m. Only pairs with p <= q k' / m for some k' >= k can be among them. So k' is doubled until fewer
// than half that many pairs are strong enough, and the weaker ones never leave the back end.
std::vector<PairQValue> q_values_of_pairs(Runtime& runtime, const ThresholdPath& path, double level,
                                          ResidualRows sample) {
  const Index cols = runtime.comm().sum(path.own_cols());
  const double tests = to_double(cols) * to_double(cols - 1) / 2;
  PairFilter filter{.level = level, .least = 1};
  Index count = 0;
  for (Index guess = 0; guess <= 2 * count; count = path.count(runtime.comm(), filter)) {
    guess = std::max(4 * count, cols);
    filter.least = least_correlation(kLargestQValue * to_double(guess) / tests, sample);
  }
  const Reservation reserved(runtime.budget(), bytes_of<Pair>(count, 2));
  std::vector<PairQValue> tested;
  tested.reserve(count);
  for (const Pair& pair : path.gather(runtime.comm(), filter, cols).value_or(std::vector<Pair>{})) {
    if (const double p = p_value(pair, sample); p * tests <= kLargestQValue * to_double(count))
      tested.push_back({.first = pair.col, .second = pair.row, .q_value = p});
  }
  std::vector<std::pair<double, PairQValue*>> ranked;
  ranked.reserve(tested.size());
  for (PairQValue& pair : tested) ranked.emplace_back(pair.q_value, &pair);
  std::ranges::sort(ranked, {}, [](const auto& entry) { return entry.first; });
  double least = 1;
  for (Index k = std::ssize(ranked); k > 0; --k) {
    const auto [p, pair] = ranked[k - 1];
    pair->q_value = least = std::min(least, p * tests / to_double(k));
  }
  std::erase_if(tested, [](const PairQValue& pair) { return pair.q_value > kLargestQValue; });
  tested.shrink_to_fit();
  return tested;
}

}  // namespace tailcov::detail
