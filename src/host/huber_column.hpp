#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "core/backend.hpp"
#include "host/kernels.hpp"

namespace tailcov::detail::host {

/// The range of `count` values; NaN if one of them is not finite.
inline ValueRange value_range(const double* values, Index count) {
  double least = values[0];
  double most = values[0];
  double zero = 0;
#pragma omp simd simdlen(8) reduction(min : least) reduction(max : most) reduction(+ : zero)
  for (Index i = 0; i < count; ++i) {
    least = values[i] < least ? values[i] : least;
    most = values[i] > most ? values[i] : most;
    zero += values[i] * 0;
  }
  return {.least = least + zero, .most = most + zero};
}

/// The passes that core/huber_solver.hpp makes over one column of an `Array`.
class HuberColumn {
 public:
  /// The weights are padded with zeros, as the column is.
  HuberColumn(const Kernels& kernels, const double* values, Index rows,
              std::span<const double> weights)
      : kernels_(&kernels), values_(values), weights_(weights), range_(value_range(values, rows)) {}

  [[nodiscard]] double least() const { return range_.least; }
  [[nodiscard]] double most() const { return range_.most; }

  [[nodiscard]] HuberSums sums(double mean, double level) const {
    return kernels_->huber_sums(values_, weights_.data(), std::ssize(weights_), mean, level);
  }

  /// Midway between the values at which the running weight reaches its half, and passes it.
  [[nodiscard]] double median() const {
    std::vector<std::pair<double, double>> sorted(weights_.size());
    for (std::size_t i = 0; i < sorted.size(); ++i) sorted[i] = {values_[i], weights_[i]};
    std::ranges::sort(sorted);
    const double half = std::reduce(weights_.begin(), weights_.end()) / 2;
    auto at = sorted.begin();
    double running = at->second;
    while (running < half) running += (++at)->second;
    const double lower = at->first;
    while (running <= half) running += (++at)->second;
    return std::midpoint(lower, at->first);
  }

 private:
  const Kernels* kernels_;
  const double* values_;
  std::span<const double> weights_;
  ValueRange range_;
};

}  // namespace tailcov::detail::host
