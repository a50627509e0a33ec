// Ledoit and Wolf (2011), "Robust performance hypothesis testing with the variance": the delta
// method on (x, y, x^2, y^2), with Parzen's kernel and Andrews's bandwidth.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "linalg/dense.hpp"
#include "tailcov/portfolio.hpp"
#include "util/floating_point.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

using Moments = std::array<std::vector<double>, 4>;

std::vector<double> centred_powers(std::span<const double> series, int power) {
  std::vector<double> values;
  for (const double value : series) values.push_back(std::pow(value, power));
  const double mean = mean_of(values);
  for (double& value : values) value -= mean;
  return values;
}

// Andrews's bandwidth for Parzen's kernel, from an AR(1) fit with an intercept to each of the four
// series.
double bandwidth(const Moments& moments) {
  double top = 0;
  double bottom = 0;
  const Index count = std::ssize(moments[0]) - 1;
  for (const std::vector<double>& series : moments) {
    const std::vector<double> earlier = centred_powers(std::span(series).first(count), 1);
    const std::vector<double> later = centred_powers(std::span(series).last(count), 1);
    const double cross = dense::dot(earlier.data(), later.data(), count);
    const double slope = cross / dense::dot(earlier.data(), earlier.data(), count);
    const double noise =
        (dense::dot(later.data(), later.data(), count) - slope * cross) / to_double(count);
    top += 4 * slope * slope * noise * noise / std::pow(1 - slope, 8);
    bottom += noise * noise / std::pow(1 - slope, 4);
  }
  return 2.6614 * std::pow(top / bottom * to_double(count + 1), 0.2);
}

double parzen(double z) {
  return z <= 0.5 ? 1 - 6 * z * z + 6 * z * z * z : 2 * std::pow(1 - z, 3);
}

}  // namespace

RiskTest compare_risk(std::span<const double> first, std::span<const double> second) {
  const DefaultFloatingPoint floating_point;
  constexpr Index kMinRows = 10;
  const Index rows = std::ssize(first);
  if (std::ssize(second) != rows) {
    throw ArgumentError(
        fmt::format("the series have {} and {} values, and must be as long", rows, second.size()));
  }
  const double n = to_double(rows);
  const std::array variances{squares_about_mean(first) / n, squares_about_mean(second) / n};
  RiskTest test{.log_variance_ratio = std::log(variances[0] / variances[1]),
                .standard_error = NAN,
                .p_value = NAN};
  if (rows < kMinRows || !std::isfinite(test.log_variance_ratio) ||
      std::ranges::equal(first, second))
    return test;

  const Moments moments{centred_powers(first, 1), centred_powers(second, 1),
                        centred_powers(first, 2), centred_powers(second, 2)};
  const std::array gradient{-2 * mean_of(first) / variances[0], 2 * mean_of(second) / variances[1],
                            1 / variances[0], -1 / variances[1]};
  // The delta method needs g' Psi g, for the gradient g and the long-run covariance Psi of the
  // moments w_t. That is the long-run variance of the single series g'w_t.
  std::vector<double> effects(rows);
  for (std::size_t k = 0; k < moments.size(); ++k) {
    for (Index t = 0; t < rows; ++t) effects[t] += gradient[k] * moments[k][t];
  }
  const double width = bandwidth(moments);
  double sum = dense::dot(effects.data(), effects.data(), rows);
  for (Index lag = 1; lag < rows && to_double(lag) < width; ++lag) {
    sum += 2 * parzen(to_double(lag) / width) *
           dense::dot(effects.data(), effects.data() + lag, rows - lag);
  }
  test.standard_error = std::sqrt(sum / (n - 4) / n);
  test.p_value =
      std::erfc(-test.log_variance_ratio / test.standard_error / std::numbers::sqrt2) / 2;
  return test;
}

}  // namespace tailcov
