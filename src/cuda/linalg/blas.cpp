#include "cuda/linalg/blas.hpp"

#include <cublas_v2.h>

#include <algorithm>

#include "cuda/device/shared_library.hpp"

namespace tailcov::detail::cuda {
namespace {

cublasOperation_t operation(Operand operand) {
  return operand.is_transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
}

// The leading dimension, which cuBLAS requires to be positive even for a matrix with no rows.
Index leading(Operand operand) { return std::max<Index>(operand.block.stride, 1); }

}  // namespace

struct Blas::Functions {
  void check(cublasStatus_t status, const char* call) const {
    if (status != CUBLAS_STATUS_SUCCESS)
      fail(call, status_name(status), status == CUBLAS_STATUS_ALLOC_FAILED);
  }

  SharedLibrary library{"cublas", CUBLAS_VER_MAJOR};
  TAILCOV_IMPORT(create, cublasCreate_v2);
  TAILCOV_IMPORT(destroy, cublasDestroy_v2);
  TAILCOV_IMPORT(set_stream, cublasSetStream_v2);
  TAILCOV_IMPORT(property, cublasGetProperty);
  TAILCOV_IMPORT(status_name, cublasGetStatusName);
  TAILCOV_IMPORT(dot, cublasDdot_v2_64);
  TAILCOV_IMPORT(gemm, cublasDgemm_v2_64);
  TAILCOV_IMPORT(batched_gemm, cublasDgemmStridedBatched_64);
  TAILCOV_IMPORT(trsm, cublasDtrsm_v2_64);
  TAILCOV_IMPORT(syrk, cublasDsyrk_v2_64);
  TAILCOV_IMPORT(typed_gemm, cublasGemmEx_64);
};

Blas::Blas() : call_(std::make_unique<Functions>()) {
  cublasHandle_t handle = nullptr;
  call_->check(call_->create(&handle), "cublasCreate");
  handle_.reset(handle, call_->destroy);
}

Blas::~Blas() = default;

void Blas::bind(cudaStream_t stream) const {
  call_->check(call_->set_stream(handle_.get(), stream), "cublasSetStream");
}

std::string Blas::version() {
  const Functions call;
  return version_from([&](libraryPropertyType part, int* value) {
    call.check(call.property(part, value), "cublasGetProperty");
  });
}

void Blas::gemm(Operand left, Operand right, Block result, AlphaBeta scalars) const {
  if (result.size() == 0) return;
  call_->check(
      call_->gemm(handle_.get(), operation(left), operation(right), result.rows, result.cols,
                  left.cols(), &scalars.alpha, left.block.data, leading(left), right.block.data,
                  leading(right), &scalars.beta, result.data, result.stride),
      "cublasDgemm");
}

void Blas::gemm_slices(Operand left, Operand right, Index count, Block results) const {
  const Index inner = left.cols();
  const Index left_step = left.is_transposed ? inner : inner * left.block.stride;
  const Index right_step = right.is_transposed ? inner * right.block.stride : inner;
  const AlphaBeta scalars;
  call_->check(
      call_->batched_gemm(handle_.get(), operation(left), operation(right), left.rows(),
                          right.cols(), inner, &scalars.alpha, left.block.data, leading(left),
                          left_step, right.block.data, leading(right), right_step, &scalars.beta,
                          results.data, results.stride, results.stride * right.cols(), count),
      "cublasDgemmStridedBatched");
}

void Blas::cholesky_solve(ConstBlock factor, Block columns) const {
  if (columns.size() == 0) return;
  const double one = 1;
  for (const cublasOperation_t form : {CUBLAS_OP_N, CUBLAS_OP_T}) {
    call_->check(call_->trsm(handle_.get(), CUBLAS_SIDE_LEFT, CUBLAS_FILL_MODE_LOWER, form,
                             CUBLAS_DIAG_NON_UNIT, columns.rows, columns.cols, &one, factor.data,
                             factor.stride, columns.data, columns.stride),
                 "cublasDtrsm");
  }
}

void Blas::syrk(Operand factor, Block result) const {
  if (result.size() == 0) return;
  const AlphaBeta scalars;
  call_->check(call_->syrk(handle_.get(), CUBLAS_FILL_MODE_LOWER, operation(factor), result.rows,
                           factor.cols(), &scalars.alpha, factor.block.data, leading(factor),
                           &scalars.beta, result.data, result.stride),
               "cublasDsyrk");
}

double Blas::dot(ConstBlock left, ConstBlock right) const {
  double sum = 0;
  if (left.rows == 0) return sum;  // A rank may hold no columns.
  call_->check(call_->dot(handle_.get(), left.rows, left.data, 1, right.data, 1, &sum),
               "cublasDdot");
  return sum;
}

void Blas::byte_product(const std::int8_t* left, const std::int8_t* right, Index depth, Index rows,
                        Index cols, std::int32_t* result) const {
  const std::int32_t one = 1;
  const std::int32_t zero = 0;
  call_->check(call_->typed_gemm(handle_.get(), CUBLAS_OP_T, CUBLAS_OP_N, rows, cols, depth, &one,
                                 left, CUDA_R_8I, depth, right, CUDA_R_8I, depth, &zero, result,
                                 CUDA_R_32I, rows, CUBLAS_COMPUTE_32I, CUBLAS_GEMM_DEFAULT),
               "cublasGemmEx");
}

}  // namespace tailcov::detail::cuda
