#include "core/statistics/eigenbasis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Rotates the loadings W until their columns are orthogonal, which leaves WW' as it is. An
// eigenvalue of W'W far below the largest is inaccurate, so those columns are rotated again by
// themselves.
void orthogonalise(BackendView<DenseOps> backend, Block loadings) {
  constexpr double kAccurateShare = 1e-4;
  for (Index first = 0; first < loadings.cols - 1;) {
    const Block rest = loadings.column_range(first, loadings.cols - first);
    const Eigenbasis rotation = leading_eigenbasis(
        backend, allreduce_sum(backend, gram_matrix(backend, transposed(rest))), rest.cols);
    copy_block(backend, product(backend, rest, rotation.vectors), rest);
    first += std::ranges::count_if(rotation.values, [&](double value) {
      return value >= kAccurateShare * rotation.values.front();
    });
  }
}

}  // namespace

Eigenbasis leading_eigenbasis(BackendView<DenseOps> backend, ConstBlock matrix, Index count) {
  Eigenbasis basis{.values = {}, .vectors = backend.memory().allocate(matrix.rows, count)};
  if (count > 0) basis.values = backend.dense().leading_eigenpairs(matrix, basis.vectors);
  basis.values = backend.comm().broadcast(std::move(basis.values));
  broadcast(backend, basis.vectors);
  for (double& value : basis.values) value = std::max(value, 0.0);
  return basis;
}

void require_rank(std::span<const double> eigenvalues) {
  if (eigenvalues.empty() || eigenvalues.back() > 1e-14 * eigenvalues.front()) return;
  throw DataError(
      fmt::format("the data's numerical rank is below the {} wanted; ask for fewer, or put the "
                  "columns on like scales",
                  counted(std::ssize(eigenvalues), "factor")));
}

void normalise_columns(BackendView<ColumnOps> backend, Block vectors) {
  std::vector<double> factors =
      backend.comm().sums(backend.columns().squared_column_norms(vectors));
  for (double& factor : factors) factor = 1 / std::sqrt(factor);
  backend.columns().scale(vectors, {}, factors);
}

Eigenbasis pilot_eigenbasis(BackendView<DenseOps, ColumnOps> backend, ConstBlock rows,
                            Eigenbasis of_gram) {
  of_gram.vectors = is_wide(backend, rows)
                        ? product(backend, transposed(rows), of_gram.vectors)
                        : own_rows(backend, std::move(of_gram.vectors), rows.cols);
  normalise_columns(backend, of_gram.vectors);
  for (double& value : of_gram.values) value /= to_double(rows.rows);
  return of_gram;
}

void change_units(BackendView<DenseOps, ColumnOps> backend, std::span<const double> units,
                  Eigenbasis& factors) {
  std::vector<Index> kept = all_indices(std::ssize(factors.values));
  std::erase_if(kept, [&](Index k) { return factors.values[k] == 0; });
  if (kept.size() < factors.values.size())
    backend.columns().keep(factors.vectors, all_indices(factors.vectors.rows), kept);
  std::vector<double> roots = values_at(factors.values, kept);
  for (double& root : roots) root = std::sqrt(root);
  backend.columns().scale(factors.vectors, units, roots);
  orthogonalise(backend, factors.vectors);
  factors.values = backend.comm().sums(backend.columns().squared_column_norms(factors.vectors));
  for (std::size_t k = 0; k < roots.size(); ++k) roots[k] = 1 / std::sqrt(factors.values[k]);
  backend.columns().scale(factors.vectors, {}, roots);
}

void fix_signs(const Communicator& comm, Matrix& vectors) {
  const auto largest = [](std::span<const double> values) {
    return values.empty() ? 0 : std::ranges::max(values, {}, [](double x) { return std::abs(x); });
  };
  for (Index k = 0; k < vectors.cols(); ++k) {
    const std::span column(block_of(vectors).column(k), vectors.rows());
    if (largest(comm.allgatherv(std::vector{largest(column)})) >= 0) continue;
    for (double& value : column) value = -value;
  }
}

}  // namespace tailcov::detail
