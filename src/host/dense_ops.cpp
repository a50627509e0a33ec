// `DenseOps` on the CPU, from the threaded routines of src/linalg.

#include <algorithm>
#include <functional>
#include <vector>

#include "host/operations.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/inertia.hpp"

namespace tailcov::detail::host {
namespace {

// The work space, of about 1 MB at most, is outside the budget, as BLAS's own is.
void gram_tile(const Kernels& kernels, Operand left, Operand right, Block result) {
  const Index rows = round_up(result.rows, kRowPadding);
  const Index cols = round_up(result.cols, kRowPadding);
  const auto memory = allocate_host(bytes_of<double>(rows * cols + (rows + cols) * kGramDepth));
  auto* const sums = static_cast<double*>(memory.get());
  std::fill_n(sums, rows * cols, 0.0);
  kernels.gram_tile({.left = {left.block.data, left.block.stride, result.rows},
                     .right = {right.block.data, right.block.stride, result.cols},
                     .depth = left.cols(),
                     .result = sums,
                     .result_stride = rows,
                     .scratch = sums + rows * cols});
  for (Index j = 0; j < result.cols; ++j)
    std::copy_n(sums + j * rows, result.rows, result.column(j));
}

class CpuDenseOps final : public DenseOps {
 public:
  CpuDenseOps(Runtime& runtime, const Kernels& kernels) : runtime_(runtime), kernels_(kernels) {}

  [[nodiscard]] bool is_thread_safe() const override { return true; }

  void multiply(Operand left, Operand right, Block result, AlphaBeta scalars) override {
    dense::multiply(runtime_, left, right, result, scalars);
  }

  void gram(Operand factor, Block result) override {
    const bool has_kernel = kernels_.gram_tile != nullptr && !factor.is_transposed;
    dense::gram(
        runtime_, factor, result,
        has_kernel ? std::bind_front(gram_tile, std::cref(kernels_)) : dense::TileRoutine{});
  }

  void add_own_transpose(Block square) override {
    for_each_column(runtime_, square, [&](Index j) {
      for (Index i = j; i < square.rows; ++i) square(j, i) = square(i, j) += square(j, i);
    });
  }

  double dot(ConstBlock left, ConstBlock right) override {
    return dense::dot(left.data, right.data, left.rows);
  }

  void axpby(ConstBlock values, Block result, AlphaBeta scalars) override {
    dense::axpby(values, result, scalars);
  }

  bool cholesky(Block matrix) override { return dense::cholesky(runtime_, matrix); }

  std::vector<double> leading_eigenpairs(ConstBlock matrix, Block vectors) override {
    return dense::leading_eigenpairs(runtime_, matrix, vectors);
  }

  std::optional<std::vector<double>> estimate_eigenvalues(ConstBlock matrix, Index count) override {
    return dense::estimate_eigenvalues(runtime_, matrix, count);
  }

  Index count_eigenvalues_above(Block matrix, double bound) override {
    return dense::count_eigenvalues_above(runtime_, matrix, bound);
  }

 private:
  Runtime& runtime_;
  const Kernels& kernels_;
};

}  // namespace

std::unique_ptr<DenseOps> make_dense_ops(Runtime& runtime, const Kernels& kernels) {
  return std::make_unique<CpuDenseOps>(runtime, kernels);
}

}  // namespace tailcov::detail::host
