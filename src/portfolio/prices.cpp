#include "portfolio/prices.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

#include "core/data/check_values.hpp"
#include "portfolio/calendar.hpp"
#include "portfolio/closures.hpp"
#include "portfolio/universe.hpp"
#include "tailcov/portfolio.hpp"
#include "util/floating_point.hpp"
#include "util/locations.hpp"
#include "util/moments.hpp"

namespace tailcov {

using namespace detail;

namespace {

// The return on each row of a price that grows at a constant rate but for its rounding, as cash
// does. Nothing if the price moves by more than that, or if it has too few digits to tell.
std::optional<double> constant_growth(const std::vector<double>& prices) {
  const Index steps = std::ssize(prices) - 1;
  if (steps < 20) return {};
  const double growth = std::log(prices.back() / prices[0]) / to_double(steps);
  double deviation = 0;
  for (Index t = 1; t < steps; ++t) {
    deviation =
        std::max(deviation, std::abs(prices[t] - prices[0] * std::exp(growth * to_double(t))));
    if (deviation > 2e-3 * prices[0]) return {};
  }
  // The prices must have been rounded to a power of ten that is about as large as the deviation.
  const double tick = std::pow(10, std::ceil(std::log10(deviation / 1.5)));
  const auto is_multiple = [&](double price) {
    return std::abs(std::remainder(price, tick)) < 0.01 * tick;
  };
  if (deviation > 1e-12 * prices[0] &&
      (tick > 1e-3 * prices[0] || !std::ranges::all_of(prices, is_multiple)))
    return {};
  return std::expm1(growth);
}

// If column j of the prices grows at a constant rate, sets each of its returns to that rate.
void level_if_cash(const MatrixView& prices, Index j, std::span<double> returns) {
  // Rounding moves cash by less than this, so nearly every column's prices need no look.
  if (std::ranges::any_of(returns, [](double value) { return std::abs(value) > 0.02; })) return;
  std::vector<double> known;
  for (Index t = 0; t < prices.rows(); ++t) {
    if (!std::isnan(prices(t, j))) known.push_back(prices(t, j));
  }
  if (const std::optional<double> rate = constant_growth(known))
    std::ranges::replace_if(
        returns, [](double value) { return !std::isnan(value); }, *rate);
}

// Which series the tests for prices take: each column's last `rows` values, or the logarithms of
// their ratios to the next column's.
struct Series {
  Index rows = 300;
  bool are_ratios = false;
};

// The median of statistic(series) over about 25 columns, or NaN if any of their values is not
// positive.
template <class Statistic>
double median_over_positive_columns(const MatrixView& values, Statistic statistic,
                                    Series series = {}) {
  std::vector<double> results;
  for (Index j = 0; j < values.cols(); j += 1 + values.cols() / 25) {
    std::vector<double> column;
    for (Index t = std::max<Index>(values.rows() - series.rows, 0); t < values.rows(); ++t) {
      if (values(t, j) <= 0) return NAN;
      const double value = series.are_ratios
                               ? std::log(values(t, j) / values(t, (j + 1) % values.cols()))
                               : values(t, j);
      if (std::isfinite(value)) column.push_back(value);
    }
    if (column.size() < 12) continue;
    if (const double result = statistic(column); std::isfinite(result)) results.push_back(result);
  }
  return results.empty() ? NAN : median_of(results);
}

std::vector<double> differences(const std::vector<double>& column, Index lag) {
  std::vector<double> steps(column.size() - lag);
  std::transform(column.begin() + lag, column.end(), column.begin(), steps.begin(), std::minus{});
  return steps;
}

// The variance of the steps over `lag` rows, over `lag` times that over one: 1 for a random walk.
double variance_ratio(const std::vector<double>& column, Index lag) {
  return std::pow(sd_of(differences(column, lag)) / sd_of(differences(column, 1)), 2) /
         to_double(lag);
}

double roughness(const std::vector<double>& column) {
  const std::vector<double> steps = differences(column, 1);
  return std::inner_product(steps.begin(), steps.end(), steps.begin(), 0.0) /
         squares_about_mean(column);
}

// The ratio of two prices is a random walk, but that of two temperatures loses their seasons, and
// returns to its mean. n x roughness is about -2 times Dickey and Fuller's n (rho - 1), and a
// random walk's is over 40 about once in 100.
bool columns_move_together(const MatrixView& values) {
  const auto statistic = [](const std::vector<double>& ratios) {
    return to_double(std::ssize(ratios)) * roughness(ratios);
  };
  return median_over_positive_columns(values, statistic, {.rows = 1000, .are_ratios = true}) > 40;
}

}  // namespace

double detail::roughness_of_positive(const MatrixView& values) {
  return median_over_positive_columns(values, roughness);
}

bool detail::look_like_prices(const MatrixView& values) {
  const auto over_two_rows = [](const std::vector<double>& column) {
    return variance_ratio(column, 2);
  };
  // Over 12 rows, which for months is a year. A short random walk's ratio is biased low and noisy,
  // which the factor allows for.
  const auto over_many_rows = [](const std::vector<double>& column) {
    const Index rows = std::ssize(column);
    return variance_ratio(column, std::min<Index>(rows / 4, 12)) * to_double(rows + 70) /
           to_double(rows);
  };
  return roughness_of_positive(values) < 0.6 &&
         median_over_positive_columns(values, over_two_rows) < 1.4 &&
         median_over_positive_columns(values, over_many_rows) > 0.55 &&
         !columns_move_together(values);
}

Matrix simple_returns(const MatrixView& prices, const Labels& labels) {
  const DefaultFloatingPoint floating_point;
  validate_returns(prices, labels);
  const std::vector<Date> dates = dates_of(labels.rows);
  require_shape(prices.rows(), prices.cols(), 2, 1);
  const std::vector<bool> is_closed = closed_rows(prices, dates);
  Matrix returns(prices.rows() - 1, prices.cols());
  // Each column's last price on an open row.
  std::vector<double> last(prices.cols(), NAN);
  for (Index t = 0; t < prices.rows(); ++t) {
    for (Index j = 0; j < prices.cols(); ++j) {
      const double price = prices(t, j);
      if (price <= 0) {
        throw DataError(fmt::format("{} is {:g}, and a price must be positive",
                                    describe_cell(labels, t, j), price));
      }
      if (t > 0) returns(t - 1, j) = is_closed[t] ? NAN : price / last[j] - 1;
      if (!is_closed[t] && !std::isnan(price)) last[j] = price;
    }
  }
  for (Index j = 0; j < prices.cols(); ++j)
    level_if_cash(prices, j, {&returns(0, j), static_cast<std::size_t>(returns.rows())});
  return returns;
}

}  // namespace tailcov
