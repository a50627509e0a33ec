#include "cuda/model/scatter.hpp"

#include <algorithm>
#include <cmath>

#include "core/model/refinement.hpp"
#include "cuda/device/transfer.hpp"
#include "cuda/linalg/algebra.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"

namespace tailcov::detail::cuda {
namespace {

// The operations that `conjugate_gradients` needs, in device memory.
struct DeviceColumns {
  [[nodiscard]] Array allocate(Index rows, Index cols) const { return device->array(rows, cols); }
  [[nodiscard]] std::vector<double> dots(ConstBlock left, ConstBlock right) const {
    runtime->poll();
    return column_dots(*device, left, right);
  }
  void axpby(ConstBlock from, Block to, std::span<const AlphaBeta> by_column) const {
    Scratch scratch(*device);
    cuda::axpby(*device, from, to, scratch.copy_of(by_column));
  }

  Runtime* runtime;
  Device* device;
};

// The largest |residual| / |target| among the columns, in the norm with these weights.
double largest_ratio(Device& device, ConstBlock residuals, ConstBlock targets,
                     std::span<const double> weights) {
  const std::vector<double> errors = column_dots(device, residuals, residuals, weights);
  const std::vector<double> sizes = column_dots(device, targets, targets, weights);
  double largest = 0;
  for (std::size_t k = 0; k < errors.size(); ++k) {
    if (!std::isfinite(errors[k])) return INFINITY;
    if (sizes[k] > 0) largest = std::max(largest, std::sqrt(errors[k] / sizes[k]));
  }
  return largest;
}

// Gamma, with column k multiplied by factors[k].
Array scaled_eigenvectors(Device& device, const Scatter& scatter, std::span<const double> factors) {
  Array result = device.array(scatter.eigenvectors.rows, scatter.eigenvectors.cols);
  axpby(device, scatter.eigenvectors, result, AlphaBeta{});
  scale(device, result, {}, factors);
  return result;
}

// Adds host values to a square block's diagonal.
void add_to_diagonal(Device& device, const std::vector<double>& values, Block square) {
  Scratch scratch(device);
  axpby(device, {scratch.copy_of<double>(values).data(), 1, square.cols, 1}, diagonal_of(square),
        {.beta = 1});
}

std::vector<double> diagonal_on_host(Device& device, ConstBlock square) {
  std::vector<double> values(square.cols);
  copy(device, {square.data, 1, square.cols, square.stride + 1}, {values.data(), 1, square.cols, 1},
       cudaMemcpyDeviceToHost);
  return values;
}

// The diagonals of a scatter and of its residual, on the host.
struct Diagonals {
  Diagonals(Device& device, const Scatter& scatter) {
    const Index size = scatter.sparse.size;
    Scratch scratch(device);
    const std::span sums = scratch.take<double>(size);
    copy_diagonal(device, scatter.sparse, sums.data());
    if (const ConstBlock dense = scatter.dense; dense.size() > 0) {
      axpby(device, {dense.data, 1, size, dense.stride + 1}, {sums.data(), 1, size, 1},
            {.beta = 1});
    }
    residual = device.stream().read(sums);
    // Column k of Gamma Lambda, times column k of Gamma entry by entry, is factor k's variances.
    const Array terms = scaled_eigenvectors(device, scatter, scatter.eigenvalues);
    for (Index k = 0; k < terms.cols; ++k)
      scale(device, terms.column_range(k, 1), {scatter.eigenvectors.column(k), sums.size()}, {});
    sum_slices(device, terms, column_of(sums), {.beta = 1});
    whole = device.stream().read(sums);
  }

  std::vector<double> residual;
  std::vector<double> whole;
};

}  // namespace

void Scatter::multiply(Device& device, ConstBlock columns, Block result) const {
  cuda::multiply(device, sparse, columns, result);
  if (dense.size() > 0) cuda::multiply(device, dense, columns, result, {.beta = 1});
  if (eigenvalues.empty()) return;
  Scratch scratch(device);
  const Block scores = scratch.block(eigenvectors.cols, columns.cols);
  cuda::multiply(device, transposed(eigenvectors), columns, scores);
  scale(device, scores, eigenvalues, {});
  cuda::multiply(device, eigenvectors, scores, result, {.beta = 1});
}

ScatterInverse::ScatterInverse(Device& device, const Scatter& scatter, Arena::Lifetime lifetime)
    : scatter_(scatter), memory_(lifetime) {
  const Diagonals diagonals(device, scatter);
  std::vector<double> has_variance;
  for (Index j = 0; j < scatter.sparse.size; ++j) {
    const double variance = diagonals.whole[j];
    if (variance < 0 || (variance > 0 && diagonals.residual[j] <= 0)) return;
    has_variance.push_back(variance > 0 ? 1 : 0);
  }
  has_variance_ = memory_.copy_of(device, has_variance);
  inverse_variances_ = memory_.copy_of(device, dense::reciprocals(diagonals.whole));
  is_usable_ = scatter.dense.size() > 0 ||
                       is_nearly_dense_or_small(scatter.sparse.size, scatter.sparse_entries)
                   ? factorise_whole(device, diagonals.whole)
                   : factorise_capacitance(device, diagonals.residual);
}

bool ScatterInverse::factorise_whole(Device& device, const std::vector<double>& variances) {
  const Index size = scatter_.sparse.size;
  factor_ = memory_.block(device, size, size);
  to_dense(device, scatter_.sparse, factor_);
  if (scatter_.dense.size() > 0) axpby(device, scatter_.dense, factor_, {.beta = 1});
  if (!scatter_.eigenvalues.empty()) {
    multiply(device, scaled_eigenvectors(device, scatter_, scatter_.eigenvalues),
             transposed(scatter_.eigenvectors), factor_, {.beta = 1});
  }
  // A column of zero variance becomes a column of the identity.
  std::vector<double> ones(size);
  std::ranges::transform(variances, ones.begin(), [](double own) { return own == 0 ? 1 : 0; });
  add_to_diagonal(device, ones, factor_);
  return device.solver().cholesky(device, factor_) &&
         are_pivots_significant(diagonal_on_host(device, factor_), variances);
}

// A negative eigenvalue is left out, which keeps the preconditioner positive definite.
bool ScatterInverse::factorise_capacitance(Device& device,
                                           const std::vector<double>& residual_variances) {
  inverse_diagonal_ = memory_.copy_of(device, dense::reciprocals(residual_variances));
  std::vector<double> roots = device.stream().read(scatter_.eigenvalues);
  if (roots.empty()) return true;
  for (double& root : roots) root = std::sqrt(std::max(root, 0.0));
  Scratch scratch(device);
  const Array loadings = scaled_eigenvectors(device, scatter_, scratch.copy_of<double>(roots));
  scaled_loadings_ = memory_.block(device, loadings.rows, loadings.cols);
  axpby(device, loadings, scaled_loadings_, AlphaBeta{});
  scale(device, scaled_loadings_, inverse_diagonal_, {});
  factor_ = memory_.block(device, loadings.cols, loadings.cols);
  multiply(device, transposed(loadings), scaled_loadings_, factor_);
  add_to_diagonal(device, std::vector(loadings.cols, 1.0), factor_);
  return device.solver().cholesky(device, factor_);
}

// Woodbury's identity: (D + WW')^-1 = D^-1 - Z (I + W'Z)^-1 Z', with Z = D^-1 W.
void ScatterInverse::precondition(Device& device, ConstBlock columns, Block result) const {
  axpby(device, columns, result, AlphaBeta{});
  if (inverse_diagonal_.empty()) {
    device.blas().cholesky_solve(factor_, result);
    return;
  }
  scale(device, result, inverse_diagonal_, {});
  if (scaled_loadings_.cols == 0) return;
  Scratch scratch(device);
  const Block scores = scratch.block(scaled_loadings_.cols, columns.cols);
  multiply(device, transposed(scaled_loadings_), columns, scores);
  device.blas().cholesky_solve(factor_, scores);
  multiply(device, scaled_loadings_, scores, result, {.alpha = -1, .beta = 1});
}

bool ScatterInverse::solve(Runtime& runtime, Device& device, Block columns) const {
  if (!is_usable_) return false;
  const LinearMap matrix = [&](ConstBlock from, Block to) { scatter_.multiply(device, from, to); };
  const LinearMap preconditioner = [&](ConstBlock from, Block to) {
    precondition(device, from, to);
  };
  const DeviceColumns operations{&runtime, &device};
  const Array solutions = device.array(columns.rows, columns.cols);
  const Array work = device.array(columns.rows, columns.cols);
  const Array targets = device.array(columns.rows, columns.cols);
  axpby(device, columns, targets, AlphaBeta{});
  scale(device, targets, has_variance_, {});
  axpby(device, targets, work, AlphaBeta{});
  axpby(device, targets, solutions, {.alpha = 0});
  // Iterative refinement: each pass solves for the true residual that the last one left.
  Refinement refinement;
  while (conjugate_gradients({}, operations, matrix, preconditioner, work)) {
    axpby(device, work, solutions, {.beta = 1});
    matrix(solutions, work);
    axpby(device, targets, work, {.beta = -1});
    if (refinement.goes_on(
            {.plain = largest_ratio(device, work, targets, {}),
             .equilibrated = largest_ratio(device, work, targets, inverse_variances_)}))
      continue;
    if (refinement.has_met_guarantee()) axpby(device, solutions, columns, AlphaBeta{});
    return refinement.has_met_guarantee();
  }
  return false;
}

}  // namespace tailcov::detail::cuda
