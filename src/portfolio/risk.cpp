#include "tailcov/risk.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <unsupported/Eigen/SpecialFunctions>

#include "linalg/dense.hpp"
#include "tailcov/error.hpp"
#include "util/floating_point.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

// The upper tail of Student's t, scaled to unit variance.
struct StudentTail {
  StudentTail(double df, double probability) {
    // P(T > t) = I_x(df / 2, 1 / 2) / 2, with x = df / (df + t^2).
    double low = 0;
    double high = 1;
    for (int step = 0; step < 100; ++step) {
      const double x = (low + high) / 2;
      (Eigen::numext::betainc(df / 2, 0.5, x) < 2 * probability ? low : high) = x;
    }
    const double t = std::sqrt(df / high - df);
    const double density =
        std::exp(Eigen::numext::lgamma((df + 1) / 2) - Eigen::numext::lgamma(df / 2)) /
        std::sqrt(df * std::numbers::pi) * std::pow(high, (df + 1) / 2);
    const double unit = std::sqrt(1 - 2 / df);
    quantile = unit * t;
    mean_beyond = unit * (df + t * t) / (df - 1) * density / probability;
  }

  double quantile;
  double mean_beyond;
};

// Below 3 the covariance already leaves out part of the tails, and a t with that variance would
// have ever lower quantiles. At 1,000 it is Gaussian to 0.1%, which also serves a model with no
// tail index.
double degrees_of_freedom(double tail_index) {
  return tail_index > 0 ? std::clamp(tail_index, 3.0, 1000.0) : 1000;
}

}  // namespace

Risk risk(const Model& model, std::span<const double> weights, std::span<const double> benchmark,
          double level, const Context& context) {
  const DefaultFloatingPoint floating_point;
  const Index size = model.dimension();
  if (std::isnan(level) || level < 0.5 || level >= 1)
    throw ArgumentError(
        fmt::format("`level` must be from 0.5 to below 1, such as 0.99, not {:g}", level));
  const std::span<const double> market = benchmark.empty() ? weights : benchmark;
  for (const Index given : {std::ssize(weights), std::ssize(market)}) {
    if (given != size)
      throw ArgumentError(fmt::format("the model has {}, and was given {}",
                                      counted(size, "variable"), counted(given, "weight")));
  }
  Matrix books(size, 2);
  for (Index j = 0; j < size; ++j) {
    books(j, 0) = weights[j] - (benchmark.empty() ? 0 : benchmark[j]);
    books(j, 1) = market[j];
  }
  const Matrix products = model.multiply(books, context);
  const auto variance = [&](Index k) {
    return std::max(dense::dot(block_of(books).column(k), block_of(products).column(k), size), 0.0);
  };
  Risk result{.volatility = std::sqrt(variance(0))};
  const std::vector<double> inverses = dense::reciprocals({result.volatility, variance(1)});
  for (Index j = 0; j < size; ++j) {
    result.contributions.push_back(books(j, 0) * products(j, 0) * inverses[0]);
    result.betas.push_back(products(j, 1) * inverses[1]);
  }
  const ModelParts& parts = model.parts();
  for (Index k = 0; k < model.factors(); ++k) {
    const double score = dense::dot(block_of(parts.eigenvectors).column(k), books.data(), size);
    result.factor_contributions.push_back(parts.scale * parts.eigenvalues[k] * score * score *
                                          inverses[0]);
  }
  const StudentTail tail(degrees_of_freedom(model.summary().tail_index), 1 - level);
  result.value_at_risk = tail.quantile * result.volatility;
  result.expected_shortfall = tail.mean_beyond * result.volatility;
  return result;
}

}  // namespace tailcov
