#include "core/estimators/plain_share.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "util/moments.hpp"

namespace tailcov::detail {
namespace {

// The mean over the columns of (sum a (g - 1))^2 / sum a^2 (g - 1)^2. g_t is the column's square
// over r_t^2, scaled to a weighted mean of 1, and a_t is `excess`. It is about 1 if g is
// independent of r, and no single row can raise it above that.
double mean_statistic(const Communicator& comm, CentredData& data, std::span<const double> sizes,
                      std::span<const double> weights, const std::vector<double>& excess) {
  std::vector<double> squared_excess = excess;
  for (double& value : squared_excess) value *= value;
  std::vector<double> over_sizes;
  const auto add_list = [&](std::span<const double> by_row) {
    for (std::size_t t = 0; t < by_row.size(); ++t)
      over_sizes.push_back(by_row[t] / sizes[t] / sizes[t]);
    return data.observed_sums(by_row);
  };
  const std::vector<double> w = add_list(weights);
  const std::vector<double> a = add_list(excess);
  const std::vector<double> aa = add_list(squared_excess);
  const std::vector<SquareSums> sums = data.weighted_squares(over_sizes);
  const SquareSums* const wg = sums.data();
  const SquareSums* const ag = wg + w.size();
  const SquareSums* const aag = ag + w.size();

  double sum = 0;
  for (std::size_t j = 0; j < w.size(); ++j) {
    if (wg[j].terms == 0) continue;
    const double unit = w[j] / wg[j].terms;
    const double variance = unit * unit * ag[j].squared_terms - 2 * unit * aag[j].terms + aa[j];
    // A g that is constant but for rounding says nothing.
    if (variance > 1e-10 * aa[j]) sum += std::pow(unit * ag[j].terms - a[j], 2) / variance;
  }
  return comm.sum(sum) / to_double(std::max<Index>(comm.sum(std::ssize(w)), 1));
}

}  // namespace

double plain_share(BackendView<DenseOps, ColumnOps> backend, CentredData& data, Array scores,
                   std::span<const double> sizes, std::span<const double> weights) {
  // The statistic is a squared t-ratio, so this is two standard errors.
  constexpr double kWithinNoise = 4;
  // a_t: the row's weight in the plain covariance, less that in IPSN.
  const double mean_square = weighted_mean_square(sizes, weights);
  std::vector<double> excess(sizes.size());
  for (std::size_t t = 0; t < sizes.size(); ++t)
    excess[t] = weights[t] * (sizes[t] * sizes[t] / mean_square - 1);

  const Communicator& comm = backend.comm();
  CentredData factors(backend, {.values = std::move(scores)});
  const double of_columns = mean_statistic(comm, data, sizes, weights, excess);
  const double of_factors = mean_statistic(comm, factors, sizes, weights, excess);
  // Skewed columns' self-normalised variances can be many times their true ones, so that part must
  // vanish quickly once the test fails: as 1 / T^2.
  return 1 - std::pow(kWithinNoise / std::max({of_columns, of_factors, kWithinNoise}), 2);
}

}  // namespace tailcov::detail
