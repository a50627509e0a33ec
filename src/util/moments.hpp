#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "util/sizes.hpp"

namespace tailcov::detail {

inline double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / to_double(std::ssize(values));
}

/// The mean of w x^2.
inline double weighted_mean_square(std::span<const double> values,
                                   std::span<const double> weights) {
  double sum = 0;
  for (std::size_t t = 0; t < values.size(); ++t) sum += weights[t] * values[t] * values[t];
  return sum / to_double(std::ssize(values));
}

/// The sum of squared deviations from the mean.
inline double squares_about_mean(std::span<const double> values) {
  const double mean = mean_of(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return squares;
}

/// The standard deviation, with divisor n - 1. NaN for fewer than two values.
inline double sd_of(std::span<const double> values) {
  return values.size() < 2
             ? NAN
             : std::sqrt(squares_about_mean(values) / to_double(std::ssize(values) - 1));
}

inline double median_of(std::vector<double> values) {
  const auto upper = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, upper);
  return values.size() % 2 == 1 ? *upper
                                : std::midpoint(*std::max_element(values.begin(), upper), *upper);
}

/// The median of the values above 0, or 0 if there are none.
inline double median_of_positive(std::vector<double> values) {
  std::erase_if(values, [](double value) { return value <= 0; });
  return values.empty() ? 0 : median_of(std::move(values));
}

/// (sum w)^2 / sum w^2, for weights that sum to their number: as many equal weights would give a
/// mean the same variance.
inline double effective_count(std::span<const double> weights) {
  const double count = to_double(std::ssize(weights));
  return count * count / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
}

}  // namespace tailcov::detail
