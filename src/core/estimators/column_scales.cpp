#include "core/estimators/column_scales.hpp"

#include <algorithm>
#include <cmath>

#include "util/moments.hpp"

namespace tailcov::detail {

std::vector<double> column_scales(CentredData& data) {
  const std::vector ones(data.values().rows, 1.0);
  std::vector<double> scales = data.variances(ones);
  for (double& value : scales) value = 1 / std::sqrt(value);
  std::vector<double> weights = data.absolute_row_means(scales);
  const double typical = median_of_positive(weights);
  for (double& size : weights) size = 1 / std::pow(std::max(size / typical, 1.0), 2);

  const std::vector<SquareSums> sums = data.weighted_squares(weights);
  const std::vector<double> counts = data.observed_sums(ones);
  for (std::size_t j = 0; j < scales.size(); ++j) scales[j] = std::sqrt(sums[j].terms / counts[j]);
  return scales;
}

}  // namespace tailcov::detail
