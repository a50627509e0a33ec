#include "core/survivors.hpp"

#include <cmath>

#include "base/dense.hpp"

namespace tailcov::detail {

double threshold_rate(Index rows, Index cols) {
  return 1 / std::sqrt(real(cols)) + std::sqrt(std::log(real(cols)) / real(rows));
}

void Survivors::collect(Backend& backend, Array residuals) {
  rate_ = threshold_rate(residuals.rows, residuals.cols);
  residual_sds_ = backend.squared_column_norms(residuals);
  for (double& sd : residual_sds_) sd = std::sqrt(sd / real(residuals.rows));
  backend.scale(residuals, {}, dense::reciprocals(residual_sds_));
  Climb climb(ladder_, rate_);
  pairs_ = backend.scan_pairs(std::move(residuals), climb);
  lowest_rung_ = climb.rung();
  counted_ = climb.counted();
}

}  // namespace tailcov::detail
