#include "core/estimators/flw.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/estimators/pilot.hpp"
#include "core/model/scatter.hpp"
#include "core/statistics/huber.hpp"
#include "core/statistics/kendall.hpp"
#include "core/statistics/marginal_kendall.hpp"
#include "linalg/dense.hpp"
#include "util/moments.hpp"

namespace tailcov::detail {
namespace {

// The pilot need not be positive definite, so a residual variance could be 0 or below. Each is
// raised to at least this share of the pilot's.
constexpr double kMinResidualShare = 0.001;

// matrix = (I - VV') matrix (I - VV') for orthonormal V. With A = matrix V and B = A - V V'A / 2,
// that is matrix - VB' - BV'.
void project_out(Runtime& runtime, ConstBlock vectors, Block matrix) {
  if (vectors.cols == 0) return;
  const Array half = dense::allocate(runtime, vectors.rows, vectors.cols);
  dense::multiply(runtime, matrix, vectors, half);
  const Matrix inner = distributed_scores(runtime, vectors, half);
  dense::multiply(runtime, vectors, block_of(inner), half, {.alpha = -0.5, .beta = 1});
  dense::multiply(runtime, vectors, transposed(half), matrix, {.alpha = -1, .beta = 1});
  dense::multiply(runtime, half, transposed(vectors), matrix, {.alpha = -1, .beta = 1});
}

// Each column's variance, as the Huber mean of its squares. If most of a column equals its centre,
// that is 0, and the plain mean is used.
std::vector<double> robust_variances(BackendView<DenseOps, ColumnOps, HuberOps> backend,
                                     Matrix centred, const HuberLevel& level) {
  const Index rows = centred.rows();
  for (double& value : std::span(centred.data(), rows * centred.cols())) value *= value;
  std::vector<double> variances =
      huber_means(backend, uploaded(backend, centred), std::vector(rows, 1.0), for_squares(level),
                  default_huber_z(rows, 1))
          .means;
  for (Index j = 0; j < centred.cols(); ++j) {
    const double plain = mean_of({&centred(0, j), static_cast<std::size_t>(rows)});
    if (variances[j] <= 1e-12 * plain) variances[j] = plain;
  }
  return variances;
}

}  // namespace

Matrix flw_pilot(BackendView<DenseOps, ColumnOps, HuberOps> backend, Array& data,
                 const HuberLevel& level, ModelParts& parts) {
  Runtime& runtime = backend.runtime();
  const Reservation copy(runtime.budget(), bytes_of(data.rows, data.cols));
  Matrix pilot = marginal_kendall(runtime, block_of(downloaded(backend, data)));
  HuberMeans huber = centre(backend, data, level);
  parts.mean = std::move(huber.means);
  parts.summary.huber_multiple = huber.multiple;
  standardise(backend, data, parts);
  std::vector<double> sds = robust_variances(backend, downloaded(backend, data), level);
  const double typical = mean_of(sds);
  parts.scale *= typical;
  for (double& sd : sds) sd = std::sqrt(sd / typical);
  for (Index j = 0; j < data.cols; ++j) {
    for (Index i = 0; i < data.cols; ++i)
      pilot(i, j) = sds[i] * sds[j] * std::sin(std::numbers::pi / 2 * pilot(i, j));
  }
  return pilot;
}

FactorFit flw(Backend& backend, Array data, Index count, const FitPlan& plan, ThresholdPath& path) {
  Runtime& runtime = backend.runtime();
  const Index cols = data.cols;
  const Reservation reserved(runtime.budget(), bytes_of(cols, cols));
  FactorFit fit;
  fit.factors.vectors = backend.memory().allocate(cols, 0);
  Matrix pilot =
      runtime.step("pilot", [&] { return flw_pilot(backend, data, plan.mean_level, fit.parts); });
  runtime.step("factors", [&] {
    if (count == 0) return;
    fit.factors.values = leading_eigenbasis(backend, uploaded(backend, pilot), count).values;
    require_rank(fit.factors.values);
    const KendallSpectrum kendall(backend, data, backend.columns().squared_row_norms(data, {}, {}),
                                  plan.kendall_block);
    fit.factors.vectors = kendall.eigenpairs(count).vectors;
  });
  runtime.step("threshold", [&] {
    std::vector<double> floors(cols);
    for (Index j = 0; j < cols; ++j) floors[j] = kMinResidualShare * pilot(j, j);
    // The vectors are not the pilot's own, so subtracting the factors would leave it indefinite.
    project_out(runtime, block_of(downloaded(backend, fit.factors.vectors)), block_of(pilot));
    for (Index j = 0; j < cols; ++j) pilot(j, j) = std::max(pilot(j, j), floors[j]);
    path.collect(backend, pilot, data.rows);
  });
  return fit;
}

}  // namespace tailcov::detail
