#include "core/estimators/column_scales.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>
#include <variant>

#include "core/backend/huber_solver.hpp"
#include "core/statistics/eigenbasis.hpp"
#include "core/statistics/huber.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail {
namespace {

// Scales are alike if the deviations d of their logarithms from the mean pass three bounds: on the
// mean of d^2, for a broad spread; on the mean of d^4, for a small group that differs; and on each
// d, for a single column. The paper's design passes all three.
constexpr double kMaxRootMeanSquare = 0.3;
constexpr double kMaxRootMeanFourth = 0.4;
constexpr double kMaxScaleRatio = 4;

bool are_alike(const Communicator& comm, std::vector<double> scales) {
  for (double& scale : scales) scale = std::log(scale);
  const double cols = to_double(comm.sum(std::ssize(scales)));
  const double mean = comm.sum(std::reduce(scales.begin(), scales.end())) / cols;
  std::vector<double> powers(2);
  double furthest = 0;
  for (const double log_scale : scales) {
    const double square = (log_scale - mean) * (log_scale - mean);
    powers[0] += square / cols;
    powers[1] += square * square / cols;
    furthest = std::max(furthest, std::abs(log_scale - mean));
  }
  powers = comm.sums(std::move(powers));
  return !comm.any(powers[0] > std::pow(kMaxRootMeanSquare, 2) ||
                   powers[1] > std::pow(kMaxRootMeanFourth, 4) ||
                   furthest > std::log(kMaxScaleRatio));
}

// The root mean square of each column's observed cells. The gaps must hold 0.
std::vector<double> column_rms(BackendView<ColumnOps> backend, ConstBlock data,
                               const std::vector<double>& counts) {
  std::vector<double> values = backend.columns().squared_column_norms(data);
  for (Index j = 0; j < data.cols; ++j) values[j] = std::sqrt(values[j] / counts[j]);
  return values;
}

// The automatic level H solves sum min(y^2, H^2) = z H^2. So H sqrt(z / n) is the root mean square
// of the values clipped at H, which a few outliers cannot move. Where H is 0, nothing is clipped.
std::vector<double> winsorised_sds(BackendView<ColumnOps> backend, ConstBlock data,
                                   std::vector<double> levels, const std::vector<double>& counts,
                                   double z) {
  const std::vector<double> plain = std::ranges::count(levels, 0.0) > 0
                                        ? column_rms(backend, data, counts)
                                        : std::vector<double>{};
  for (Index j = 0; j < data.cols; ++j) {
    const double own_z = z_for(z, std::lround(counts[j]), data.rows);
    levels[j] = levels[j] > 0 ? levels[j] * std::sqrt(own_z / counts[j]) : plain[j];
  }
  return levels;
}

// The root mean square of each row's observed cells, or 1 if that is 0.
std::vector<double> row_rms(BackendView<DenseOps, ColumnOps> backend, ConstBlock data,
                            ConstBlock observed) {
  const std::vector<double> counts =
      observed.rows > 0 ? distributed_times(backend, observed, std::vector(data.cols, 1.0))
                        : std::vector(data.rows, to_double(total_columns(backend, data)));
  std::vector<double> values = distributed_squared_row_norms(backend, data);
  for (Index t = 0; t < data.rows; ++t)
    values[t] = values[t] > 0 ? std::sqrt(values[t] / counts[t]) : 1;
  return values;
}

// Rotates the loadings W until their columns are orthogonal, which leaves WW' as it is. An
// eigenvalue of W'W far below the largest is inaccurate, so those columns are rotated again by
// themselves.
void orthogonalise(BackendView<DenseOps> backend, Block loadings) {
  constexpr double kAccurateShare = 1e-4;
  for (Index first = 0; first < loadings.cols - 1;) {
    const Block rest = loadings.column_range(first, loadings.cols - first);
    const Eigenbasis rotation = leading_eigenbasis(
        backend, distributed_product(backend, transposed(rest), rest), rest.cols);
    copy_block(backend, product(backend, rest, rotation.vectors), rest);
    first += std::ranges::count_if(rotation.values, [&](double value) {
      return value >= kAccurateShare * rotation.values.front();
    });
  }
}

}  // namespace

std::optional<std::vector<double>> scale_columns(BackendView<DenseOps, ColumnOps, HuberOps> backend,
                                                 Array& centred, ConstBlock observed,
                                                 std::vector<double> levels, const FitPlan& plan) {
  const auto* given = std::get_if<bool>(&plan.scales_columns);
  if (given != nullptr && !*given) return {};
  const std::vector ones(centred.rows, 1.0);
  const double z = default_huber_z(centred.rows, total_columns(backend, centred));
  if (!std::holds_alternative<Automatic>(plan.mean_level))
    levels = backend.huber().means_and_levels(centred, ones, z).levels;
  std::vector counts(centred.cols, to_double(centred.rows));
  if (observed.rows > 0) {
    counts = times(backend, transposed(observed), ones);
    backend.columns().fill_gaps(centred, observed, {}, {});
  }
  std::vector<double> scales = winsorised_sds(backend, centred, std::move(levels), counts, z);
  if (given == nullptr && are_alike(backend.comm(), scales)) return {};

  // Clipping understates a skewed column's share of the variance. So the winsorised sds serve only
  // to find each row's size, and the scales are those of the rows divided by their sizes.
  backend.columns().scale(centred, {}, dense::reciprocals(scales));
  const std::vector<double> sizes = row_rms(backend, centred, observed);
  backend.columns().scale(centred, dense::reciprocals(sizes), {});
  const std::vector<double> corrections = column_rms(backend, centred, counts);
  backend.columns().scale(centred, sizes, dense::reciprocals(corrections));
  std::ranges::transform(scales, corrections, scales.begin(), std::multiplies{});
  return scales;
}

void unscale_columns(BackendView<DenseOps, ColumnOps> backend, std::vector<double> scales,
                     Block residuals, ModelParts& parts) {
  const Communicator& comm = backend.comm();
  // Dividing by the largest scale keeps the sums of squares from overflowing.
  const double unit = comm.max(scales.empty() ? 0 : std::ranges::max(scales));
  for (double& scale : scales) scale /= unit;

  std::vector<double> roots = parts.eigenvalues;
  for (double& root : roots) root = std::sqrt(root);
  const Array loadings = uploaded(backend, parts.eigenvectors);
  backend.columns().scale(loadings, scales, roots);
  orthogonalise(backend, loadings);
  parts.eigenvalues = comm.sums(backend.columns().squared_column_norms(loadings));
  normalise_columns(backend, loadings);
  backend.memory().download(loadings, block_of(parts.eigenvectors));
  fix_signs(comm, parts.eigenvectors);

  std::vector<double> squares = backend.columns().squared_column_norms(residuals);
  for (Index j = 0; j < residuals.cols; ++j) squares[j] *= scales[j] * scales[j];
  const double trace =
      std::reduce(parts.eigenvalues.begin(), parts.eigenvalues.end()) +
      comm.sum(std::reduce(squares.begin(), squares.end())) / to_double(residuals.rows);
  const double mean_variance = trace / to_double(total_columns(backend, residuals));
  for (double& value : parts.eigenvalues) value /= mean_variance;
  for (double& scale : scales) scale /= std::sqrt(mean_variance);
  backend.columns().scale(residuals, {}, scales);
  parts.scale *= mean_variance * unit * unit;
  for (double& xi : parts.xi) xi *= std::sqrt(mean_variance) * unit;
}

}  // namespace tailcov::detail
