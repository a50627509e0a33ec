#include "core/huber.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <variant>
#include <vector>

namespace tailcov::detail {
namespace {

constexpr std::array kMultiples{0.25, 0.5, 1.0, 2.0, 4.0};
constexpr Index kFolds = 5;

std::vector<double> times(std::vector<double> values, double factor) {
  for (double& value : values) value *= factor;
  return values;
}

// Fold f holds out the rows t = f (mod 5). Their weighted squared error about a mean m is
// W (m - their own mean)^2 plus a constant, where W is their weight.
double cross_validate_multiple(Backend& backend, const Array& data, std::span<const double> weights,
                               const std::vector<double>& auto_levels) {
  std::array<double, kMultiples.size()> errors{};
  for (Index fold = 0; fold < kFolds; ++fold) {
    std::vector<double> training(weights.begin(), weights.end());
    std::vector<double> held_out(weights.size());
    for (Index t = fold; t < data.rows; t += kFolds) std::swap(training[t], held_out[t]);
    const double weight = std::reduce(held_out.begin(), held_out.end());
    if (weight == 0 || std::ranges::max(training) == 0) continue;
    const Matrix sums =
        downloaded(backend, product(backend, transposed(data), uploaded(backend, held_out)));
    for (std::size_t k = 0; k < kMultiples.size(); ++k) {
      const auto means = backend.huber_at_levels(data, training, times(auto_levels, kMultiples[k]));
      for (Index j = 0; j < data.cols; ++j) {
        errors[k] += weight * std::pow(means[j] - sums(j, 0) / weight, 2);
      }
    }
    backend.runtime().report(real(fold + 1) / kFolds);
  }
  // Multiples that clip nothing tie but for rounding; the least of them is taken.
  const double good_enough = std::ranges::min(errors) * (1 + 1e-9);
  const auto* best =
      std::ranges::find_if(errors, [&](double error) { return error <= good_enough; });
  return kMultiples[best - errors.begin()];
}

}  // namespace

double default_huber_z(Index rows, Index cols) {
  return std::min(std::log(real(rows) * real(cols)), real(rows) / 2);
}

HuberMeans huber_means(Backend& backend, const Array& data, std::span<const double> weights,
                       const HuberLevel& level, double z) {
  HuberMeans result;
  if (const auto* given = std::get_if<double>(&level)) {
    result.levels.assign(data.cols, *given);
  } else {
    result = backend.huber_with_auto_levels(data, weights, z);
    if (std::holds_alternative<Automatic>(level)) return result;
    result.multiple = cross_validate_multiple(backend, data, weights, result.levels);
    result.levels = times(result.levels, result.multiple);
  }
  result.means = backend.huber_at_levels(data, weights, result.levels);
  return result;
}

HuberMeans centre(Backend& backend, Array& data, const HuberLevel& level) {
  const std::vector<double> weights(data.rows, 1.0);
  HuberMeans result =
      huber_means(backend, data, weights, level, default_huber_z(data.rows, data.cols));
  backend.subtract_from_columns(data, result.means);
  return result;
}

}  // namespace tailcov::detail
