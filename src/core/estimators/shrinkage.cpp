#include "core/estimators/shrinkage.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/estimators/pilot.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"
#include "util/method_traits.hpp"
#include "util/moments.hpp"

namespace tailcov::detail {
namespace {

// The eigenvalues of a shrinkage estimate: `values` on the sample's eigenvectors Gamma, and
// `identity` on its null space. The estimate is Gamma diag(values - identity) Gamma' + identity I.
struct ShrunkSpectrum {
  std::vector<double> values;
  double identity = 0;
};

// Ledoit and Wolf's shrinkage intensity, min(1, b^2 / d^2), for the sample covariance S with trace
// p. b^2 = sum |x_t x_t' - S|^2 / n^2 is `spread`, and d^2 = |S - I|^2 is `distance`.
double ledoit_wolf_share(BackendView<ColumnOps> backend, ConstBlock data, ConstBlock gram) {
  const double n = to_double(data.rows);
  const std::vector<double> columns = backend.columns().squared_column_norms(gram);
  const double squares = std::reduce(columns.begin(), columns.end()) / n / n;
  const std::vector<double> norms = distributed_squared_row_norms(backend, data);
  const double spread =
      (std::inner_product(norms.begin(), norms.end(), norms.begin(), 0.0) - n * squares) / n / n;
  const double distance = squares - to_double(total_columns(backend, data));
  return spread < distance ? std::max(spread, 0.0) / distance : 1;
}

// QIS, from the min(p, n - 1) nonzero sample eigenvalues. c is the concentration p / (n - 1), h the
// bandwidth, and theta the smoothed Stein shrinker, which is used with its Hilbert transform. The
// result is scaled to trace p.
ShrunkSpectrum quadratic_inverse(std::vector<double> values, Index rows, Index cols) {
  const Index nulls = cols - std::ssize(values);
  const double c = to_double(cols) / to_double(rows - 1);
  const double h = std::pow(std::min(c * c, 1 / (c * c)) / to_double(cols), 0.35);
  std::vector<double> inverses = values;
  for (double& inverse : inverses) inverse = 1 / inverse;
  for (Index i = 0; i < std::ssize(values); ++i) {
    double theta = 0;
    double hilbert_theta = 0;
    for (const double other : inverses) {
      const double gap = other - inverses[i];
      const double weight =
          other / (gap * gap + h * h * other * other) / to_double(std::ssize(values));
      theta += weight * gap;
      hilbert_theta += weight * h * other;
    }
    const double modulus = theta * theta + hilbert_theta * hilbert_theta;
    values[i] /=
        nulls > 0 ? modulus : (1 - c) * (1 - c) + 2 * c * (1 - c) * theta + c * c * modulus;
  }
  const double identity = nulls > 0 ? 1 / ((c - 1) * mean_of(inverses)) : 0;
  const double unit =
      std::reduce(values.begin(), values.end(), identity * to_double(nulls)) / to_double(cols);
  for (double& value : values) value /= unit;
  return {.values = std::move(values), .identity = identity / unit};
}

// The eigenpairs with nonzero eigenvalues. Centred data has at most n - 1, and fewer if rows
// repeat.
Eigenbasis nonzero_eigenbasis(BackendView<DenseOps, ColumnOps> backend, ConstBlock data,
                              ConstBlock gram) {
  Eigenbasis basis =
      leading_eigenbasis(backend, gram, std::min(data.rows - 1, total_columns(backend, data)));
  std::erase_if(basis.values,
                [noise = 1e-14 * basis.values.front()](double value) { return value <= noise; });
  basis.vectors.cols = std::ssize(basis.values);
  return pilot_eigenbasis(backend, data, std::move(basis));
}

// The same, from the correlations. In the data's own Gram matrix, a column in far larger units than
// the others would leave theirs below its rounding error, and the sample covariance has no identity
// term to cover that. The data is overwritten.
Eigenbasis eigenbasis_in_any_units(BackendView<DenseOps, ColumnOps> backend, Block data) {
  std::vector<double> norms = backend.columns().squared_column_norms(data);
  for (double& norm : norms) norm = std::sqrt(norm);
  backend.columns().scale(data, {}, dense::reciprocals(norms));
  Eigenbasis basis = nonzero_eigenbasis(backend, data, smaller_gram_matrix(backend, data));
  change_units(backend, norms, basis);
  return basis;
}

// Stores the estimate as low rank plus a multiple of the identity. The model's eigenvalues are
// sorted again, and may be negative, since QIS can shrink one below the value on the null space.
void set_low_rank(const Communicator& comm, const Matrix& vectors, const ShrunkSpectrum& shrunk,
                  ModelParts& parts) {
  std::vector<Index> order = all_indices(vectors.cols());
  std::erase_if(order, [&](Index k) { return shrunk.values[k] == shrunk.identity; });
  std::ranges::stable_sort(order, std::greater{}, [&](Index k) { return shrunk.values[k]; });
  parts.eigenvectors = Matrix(vectors.rows(), std::ssize(order));
  for (Index k = 0; k < std::ssize(order); ++k) {
    parts.eigenvalues.push_back(shrunk.values[order[k]] - shrunk.identity);
    std::copy_n(block_of(vectors).column(order[k]), vectors.rows(),
                block_of(parts.eigenvectors).column(k));
  }
  fix_signs(comm, parts.eigenvectors);
  parts.residual = identity_times(shrunk.identity, comm.shard(vectors.rows()));
}

// The residual becomes share x matrix + identity x I.
void set_dense(BackendView<> backend, ConstBlock matrix, double share, double identity,
               ModelParts& parts) {
  Runtime& runtime = backend.runtime();
  const Reservation copy(runtime.budget(), bytes_of(matrix.rows, matrix.cols));
  Matrix values = downloaded(backend, matrix);
  for (double& value : std::span(values.data(), matrix.size())) value *= share;
  for (Index j = 0; j < matrix.rows; ++j) values(j, j) += identity;
  Reservation reserved(runtime.budget(), 0);
  parts.residual = full_symmetric(runtime, block_of(values), reserved);
  parts.eigenvectors = Matrix(matrix.rows, 0);
  parts.summary.threshold.pairs = matrix.rows * (matrix.rows - 1) / 2;
}

}  // namespace

ModelParts shrinkage_estimate(BackendView<DenseOps, ColumnOps> backend, Array data, Method method) {
  ModelParts parts;
  centre_and_standardise(backend, data, parts);
  const Index rows = data.rows;
  const Index cols = total_columns(backend, data);
  const bool is_low_rank = cols > rows || !backend.comm().is_single_rank();
  const bool is_plain_and_wide = is_low_rank && traits_of(method).is_unregularised;
  const Array gram = is_plain_and_wide ? Array{} : smaller_gram_matrix(backend, data);
  const double share = method == Method::ledoit_wolf ? ledoit_wolf_share(backend, data, gram) : 0;
  if (method != Method::qis && !is_low_rank) {
    if (cols == rows) backend.dense().gram(transposed(data), gram);
    set_dense(backend, gram, (1 - share) / to_double(rows), share, parts);
    return parts;
  }

  const Eigenbasis basis = is_plain_and_wide ? eigenbasis_in_any_units(backend, data)
                                             : nonzero_eigenbasis(backend, data, gram);
  ShrunkSpectrum shrunk{.values = basis.values, .identity = share};
  for (double& value : shrunk.values) value = (1 - share) * value + share;
  if (method == Method::qis) {
    if (std::ssize(basis.values) < std::min(rows - 1, cols)) {
      throw DataError(
          "qis needs data of full rank, with no row or column that the others determine");
    }
    shrunk = quadratic_inverse(basis.values, rows, cols);
    parts.scale *= to_double(rows) / to_double(rows - 1);
  }
  if (is_low_rank) {
    const Reservation reserved(backend.runtime().budget(),
                               2 * bytes_of(data.cols, basis.vectors.cols));
    set_low_rank(backend.comm(), downloaded(backend, basis.vectors), shrunk, parts);
    return parts;
  }
  for (double& value : shrunk.values) value -= shrunk.identity;
  const Array scaled = copied(backend, basis.vectors);
  backend.columns().scale(scaled, {}, shrunk.values);
  backend.dense().multiply(scaled, transposed(basis.vectors), gram, {});
  set_dense(backend, gram, 1, shrunk.identity, parts);
  return parts;
}

}  // namespace tailcov::detail
