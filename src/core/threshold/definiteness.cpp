#include "core/threshold/definiteness.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/backend/arrays.hpp"
#include "linalg/lanczos.hpp"
#include "linalg/sparse.hpp"
#include "util/random.hpp"

namespace tailcov::detail {
namespace {

// The vector operations that `Lanczos` needs, in a back end's memory.
struct BackendVectors {
  [[nodiscard]] Array allocate(Index rows, Index cols) const {
    return backend.memory().allocate(rows, cols);
  }
  void upload(const MatrixView& from, Block to) const { backend.memory().upload(from, to); }
  [[nodiscard]] double dot(ConstBlock left, ConstBlock right) const {
    return backend.dense().dot(left, right);
  }
  void axpby(ConstBlock column, Block result, AlphaBeta scalars) const {
    backend.dense().axpby(column, result, scalars);
  }

  BackendView<DenseOps> backend;
};

}  // namespace

void distributed_multiply(BackendView<> backend, SparseCorrelation& correlations,
                          ConstBlock columns, Block result) {
  if (backend.comm().is_single_rank()) {
    correlations.multiply(columns, result);
    return;
  }
  for (Index k = 0; k < columns.cols; ++k) {
    std::vector<double> own(columns.rows);
    backend.memory().download(columns.column_range(k, 1), column_of(own));
    correlations.multiply(uploaded(backend, backend.comm().allgatherv_rotated(std::move(own))),
                          result.column_range(k, 1));
  }
}

bool is_safely_definite(BackendView<DenseOps> backend, SparseCorrelation& correlations) {
  const Communicator& comm = backend.comm();
  // Gershgorin: no eigenvalue is below 1 - (a row's absolute sum without its unit diagonal).
  if (2 - comm.max(correlations.largest_row_sum()) > kMinEigenvalue) return true;
  const Index size = correlations.size();
  if (!comm.is_single_rank() || !is_nearly_dense_or_small(size, correlations.entries())) {
    const auto map = [&](ConstBlock column, Block result) {
      distributed_multiply(backend, correlations, column, result);
    };
    return lanczos_finds_all_above(backend, map, size, kMinEigenvalue);
  }
  Array shifted = backend.memory().allocate(size, size);
  correlations.to_dense(1 - kMinEigenvalue, shifted);
  return backend.dense().cholesky(shifted);
}

// The Lanczos polynomials q_k are orthonormal for the start vector's spectral measure, and the
// three-term recurrence evaluates them at the bound.
//
// By Sturm's theorem, q_k(bound) alternates in sign until a Ritz value falls below the bound, which
// proves that an eigenvalue does too. Until then, the measure has at most 1 / sum q_k(bound)^2 of
// its mass below the bound. A random unit vector puts less than d^2 / p of its mass on a given
// eigenvector with probability below d. So once the sum exceeds p / d^2, an eigenvalue below the
// bound has been missed with probability below d = kRisk.
bool lanczos_finds_all_above(BackendView<DenseOps> backend, const LinearMap& matrix, Index size,
                             double bound) {
  constexpr double kRisk = 1e-9;
  const Shard rows = backend.comm().shard(size);
  Random random(1);
  // Skip the lower ranks' entries, so that the start vector is the same for any number of ranks.
  for (Index k = 0; k < rows.first; ++k) random.normal();
  std::vector<double> start(size);
  std::ranges::generate(start, [&] { return random.normal(); });
  BackendVectors vectors{backend};
  Lanczos lanczos(backend.comm(), vectors, matrix, start);
  double polynomial = 1;  // (-1)^k q_k(bound)
  double lagged = 0;
  double squares = 1;
  for (Index k = 0; k < kMaxIterations; ++k) {
    const auto [diagonal, off_diagonal] = lanczos.advance();
    const double scaled_next = (diagonal - bound) * polynomial - lagged;
    if (scaled_next <= 0) return false;
    if (off_diagonal == 0) return true;
    lagged = off_diagonal * polynomial;
    polynomial = scaled_next / off_diagonal;
    squares += polynomial * polynomial;
    if (squares > to_double(rows.total) / (kRisk * kRisk)) return true;
  }
  return false;
}

}  // namespace tailcov::detail
