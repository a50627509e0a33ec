#include "core/model/scatter.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"

namespace tailcov::detail {

std::vector<double> scatter_diagonal(const Communicator& comm, const ModelParts& parts) {
  std::vector<double> values = diagonal(parts.residual, comm.shard(size_of(parts.residual)).first);
  for (Index k = 0; k < parts.eigenvectors.cols(); ++k) {
    for (Index j = 0; j < parts.eigenvectors.rows(); ++j) {
      values[j] += parts.eigenvalues[k] * parts.eigenvectors(j, k) * parts.eigenvectors(j, k);
    }
  }
  return values;
}

Matrix distributed_scores(Runtime& runtime, ConstBlock basis, ConstBlock columns) {
  const Reservation reserved(runtime.budget(), bytes_of(basis.cols, columns.cols));
  Matrix scores(basis.cols, columns.cols);
  dense::multiply(runtime, transposed(basis), columns, block_of(scores));
  runtime.comm().allreduce_sum({scores.data(), scores.data() + basis.cols * columns.cols});
  return scores;
}

Matrix loadings(const ModelParts& parts, std::span<const Index> rows) {
  Matrix result(std::ssize(rows), parts.eigenvectors.cols());
  for (Index k = 0; k < result.cols(); ++k) {
    const double root = std::sqrt(std::abs(parts.eigenvalues[k]));
    for (Index i = 0; i < result.rows(); ++i) result(i, k) = root * parts.eigenvectors(rows[i], k);
  }
  return result;
}

void low_rank_block(Runtime& runtime, const ModelParts& parts, std::span<const Index> rows,
                    std::span<const Index> cols, Block result) {
  const Reservation reserved(runtime.budget(),
                             bytes_of(result.rows + result.cols, parts.eigenvectors.cols()));
  const Matrix left = loadings(parts, rows);
  Matrix right = loadings(parts, cols);
  std::vector<double> signs = parts.eigenvalues;
  for (double& sign : signs) sign = std::copysign(1, sign);
  dense::scale(runtime, block_of(right), {}, signs);
  if (std::ranges::equal(rows, cols)) {
    dense::symmetric_product(runtime, block_of(left), transposed(block_of(right)), result);
  } else {
    dense::multiply(runtime, block_of(left), transposed(block_of(right)), result);
  }
}

Matrix dense_scatter(Runtime& runtime, const ModelParts& parts) {
  const std::vector<Index> all = all_indices(std::ssize(parts.mean));
  Matrix scatter(std::ssize(all), std::ssize(all));
  low_rank_block(runtime, parts, all, all, block_of(scatter));
  add_to(parts.residual, block_of(scatter));
  return scatter;
}

void multiply_scatter(Runtime& runtime, const ModelParts& parts, ConstBlock columns, Block result) {
  distributed_multiply(runtime, parts.residual, columns, result);
  const ConstBlock factors = block_of(parts.eigenvectors);
  Matrix scores = distributed_scores(runtime, factors, columns);
  dense::scale(runtime, block_of(scores), parts.eigenvalues, {});
  dense::multiply(runtime, factors, block_of(scores), result, {.beta = 1});
}

}  // namespace tailcov::detail
