// `DenseOps` on the CPU, from the threaded routines of src/linalg.

#include <vector>

#include "host/operations.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/inertia.hpp"

namespace tailcov::detail::host {
namespace {

class CpuDenseOps final : public DenseOps {
 public:
  explicit CpuDenseOps(Runtime& runtime) : runtime_(runtime) {}

  [[nodiscard]] bool is_thread_safe() const override { return true; }

  void multiply(Operand left, Operand right, Block result, AlphaBeta scalars) override {
    dense::multiply(runtime_, left, right, result, scalars);
  }

  void gram(Operand factor, Block result) override { dense::gram(runtime_, factor, result); }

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
};

}  // namespace

std::unique_ptr<DenseOps> make_dense_ops(Runtime& runtime) {
  return std::make_unique<CpuDenseOps>(runtime);
}

}  // namespace tailcov::detail::host
