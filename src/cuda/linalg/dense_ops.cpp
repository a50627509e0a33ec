// `DenseOps` on a GPU. An eigenproblem that is over cuSOLVER's size limit is solved on the host.

#include <algorithm>
#include <vector>

#include "cuda/device/transfer.hpp"
#include "cuda/linalg/algebra.hpp"
#include "cuda/operations.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/inertia.hpp"

namespace tailcov::detail::cuda {
namespace {

class CudaDenseOps final : public DenseOps {
 public:
  CudaDenseOps(Runtime& runtime, Device& device) : runtime_(runtime), device_(device) {}

  void multiply(Operand left, Operand right, Block result, AlphaBeta scalars) override {
    cuda::multiply(device_, left, right, result, scalars);
  }

  void gram(Operand factor, Block result) override { cuda::gram(device_, factor, result); }

  void add_own_transpose(Block square) override { cuda::add_own_transpose(device_, square); }

  double dot(ConstBlock left, ConstBlock right) override { return device_.blas().dot(left, right); }

  void axpby(ConstBlock values, Block result, AlphaBeta scalars) override {
    cuda::axpby(device_, values, result, scalars);
  }

  bool cholesky(Block matrix) override { return device_.solver().cholesky(device_, matrix); }

  std::vector<double> leading_eigenpairs(ConstBlock matrix, Block vectors) override {
    if (is_over_limit(matrix)) {
      const Array on_host = dense::allocate(runtime_, vectors.rows, vectors.cols);
      std::vector<double> values = dense::leading_eigenpairs(runtime_, host_copy(matrix), on_host);
      copy(device_, on_host, vectors, cudaMemcpyHostToDevice);
      return values;
    }
    // cuSOLVER overwrites its matrix, so it is given a copy.
    const Array work = device_.array(matrix.rows, matrix.cols);
    copy(device_, matrix, work, cudaMemcpyDeviceToDevice);
    std::vector<double> values =
        device_.solver().largest_eigenvalues(device_, work, vectors.cols, true);
    std::vector<Index> order = all_indices(vectors.cols);
    std::ranges::reverse(values);
    std::ranges::reverse(order);
    select(device_, work, all_indices(work.rows), order, vectors);
    return values;
  }

  // cuSOLVER's time goes into the reduction to tridiagonal form, which an estimate would need too.
  std::optional<std::vector<double>> estimate_eigenvalues(ConstBlock /*matrix*/,
                                                          Index /*count*/) override {
    return {};
  }

  Index count_eigenvalues_above(Block matrix, double bound) override {
    if (is_over_limit(matrix))
      return dense::count_eigenvalues_above(runtime_, host_copy(matrix), bound);
    return std::ranges::count_if(
        device_.solver().largest_eigenvalues(device_, matrix, matrix.rows, false),
        [&](double value) { return value > bound; });
  }

 private:
  bool is_over_limit(ConstBlock matrix) { return !device_.solver().eigensolver_bytes(matrix.rows); }

  Array host_copy(ConstBlock matrix) {
    Array result = dense::allocate(runtime_, matrix.rows, matrix.cols);
    copy(device_, matrix, result, cudaMemcpyDeviceToHost);
    return result;
  }

  Runtime& runtime_;
  Device& device_;
};

}  // namespace

std::unique_ptr<DenseOps> make_dense_ops(Runtime& runtime, Device& device) {
  return std::make_unique<CudaDenseOps>(runtime, device);
}

}  // namespace tailcov::detail::cuda
