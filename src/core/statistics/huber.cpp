#include "core/statistics/huber.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <variant>
#include <vector>

#include "core/backend/distributed.hpp"

namespace tailcov::detail {
namespace {

constexpr std::array kMultiples{0.25, 0.5, 1.0, 2.0, 4.0};

std::vector<double> multiplied(std::vector<double> values, double factor) {
  for (double& value : values) value *= factor;
  return values;
}

// Chooses the multiple of the automatic levels with the least held-out squared error. Fold f holds
// out the rows t = f (mod 5). Their weighted squared error about a mean m is W (m - their own
// mean)^2 plus a constant, where W is their total weight, so only that term is summed. A column
// counts in a fold only if it has both training and held-out values there.
double cross_validate_multiple(BackendView<DenseOps, ColumnOps, HuberOps> backend,
                               const Array& data, ConstBlock observed,
                               std::span<const double> weights,
                               const std::vector<double>& auto_levels) {
  Array cleared;
  if (observed.rows > 0) {
    cleared = copied(backend, data);
    backend.columns().fill_gaps(cleared, observed, {}, {});
  }
  const auto weight_of_columns = [&](const std::vector<double>& rows) {
    return observed.rows > 0 ? times(backend, transposed(observed), rows)
                             : std::vector(data.cols, std::reduce(rows.begin(), rows.end()));
  };
  std::array<double, kMultiples.size()> errors{};
  for (Index fold = 0; fold < kFolds; ++fold) {
    std::vector<double> training(weights.begin(), weights.end());
    std::vector<double> held_out(weights.size());
    for (Index t = fold; t < data.rows; t += kFolds) std::swap(training[t], held_out[t]);
    const std::vector<double> trained = weight_of_columns(training);
    const std::vector<double> held = weight_of_columns(held_out);
    const std::vector<double> sums =
        times(backend, transposed(observed.rows > 0 ? cleared : data), held_out);
    for (std::size_t k = 0; k < kMultiples.size(); ++k) {
      const auto means =
          backend.huber().means_at_levels(data, training, multiplied(auto_levels, kMultiples[k]));
      for (Index j = 0; j < data.cols; ++j) {
        if (held[j] == 0 || trained[j] == 0) continue;
        errors[k] += held[j] * std::pow(means[j] - sums[j] / held[j], 2);
      }
    }
    backend.runtime().report(to_double(fold + 1) / kFolds);
  }
  backend.comm().allreduce_sum(errors);
  // Multiples that clip nothing give the same error but for rounding. Take the smallest of them.
  const double good_enough = std::ranges::min(errors) * (1 + 1e-9);
  const auto* best =
      std::ranges::find_if(errors, [&](double error) { return error <= good_enough; });
  return kMultiples[best - errors.begin()];
}

}  // namespace

double default_huber_z(Index rows, Index cols) {
  return std::min(std::log(to_double(rows) * to_double(cols)), to_double(rows) / 2);
}

HuberMeans huber_means(BackendView<DenseOps, ColumnOps, HuberOps> backend, const Array& data,
                       std::span<const double> weights, const HuberLevel& level, double z,
                       ConstBlock observed) {
  HuberMeans result;
  if (const auto* given = std::get_if<double>(&level)) {
    result.levels.assign(data.cols, *given);
  } else {
    result = backend.huber().means_and_levels(data, weights, z);
    if (std::holds_alternative<Automatic>(level)) return result;
    result.multiple = cross_validate_multiple(backend, data, observed, weights, result.levels);
    result.levels = multiplied(result.levels, result.multiple);
  }
  result.means = backend.huber().means_at_levels(data, weights, result.levels);
  return result;
}

HuberMeans centre(BackendView<DenseOps, ColumnOps, HuberOps> backend, Array& data,
                  const HuberLevel& level, ConstBlock observed) {
  const std::vector<double> weights(data.rows, 1.0);
  HuberMeans result =
      huber_means(backend, data, weights, level,
                  default_huber_z(data.rows, total_columns(backend, data)), observed);
  backend.columns().subtract_from_columns(data, result.means);
  return result;
}

}  // namespace tailcov::detail
