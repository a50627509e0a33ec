// cuBLAS, in host pointer mode: scalars are read at the call, and matrices when the work runs.

#include <cublas_v2.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "emulator/matrices.hpp"
#include "linalg/blas.hpp"
#include "linalg/dense.hpp"

using namespace tailcov;
using namespace tailcov::detail;
using namespace tailcov::emulator;

struct cublasContext : Handle {
};  // NOLINT(readability-identifier-naming, misc-use-internal-linkage)

namespace {

// op(A), which is rows x cols.
Operand operand(cublasOperation_t operation, const double* data, Index rows, Index cols,
                Index leading, const char* what) {
  const bool transpose = operation != CUBLAS_OP_N;
  return {matrix(data, transpose ? cols : rows, transpose ? rows : cols, leading, what), transpose};
}

AlphaBeta scalars_of(const double* alpha, const double* beta) {
  require_on_host(alpha, "alpha");
  require_on_host(beta, "beta");
  return {.alpha = *alpha, .beta = *beta};
}

// Two submatrices of one array may interleave without overlapping, so their entries are compared,
// and not only their first and last addresses.
void require_apart(ConstBlock input, ConstBlock result) {
  if (input.size() == 0 || result.size() == 0) return;
  const auto address = [](const double* entry) {
    return std::bit_cast<Index>(entry) / Index{sizeof(double)};
  };
  for (Index j = 0; j < input.cols; ++j) {
    const Index last = address(input.column(j)) + input.rows - 1 - address(result.data);
    if (last < 0) continue;
    const Index nearest = std::min(last / result.stride, result.cols - 1) * result.stride;
    require(nearest + result.rows <= last - input.rows + 1, "a product's result overlaps a factor");
  }
}

void multiply_bytes(BasicBlock<const std::int8_t> left, BasicBlock<const std::int8_t> right,
                    BasicBlock<std::int32_t> result, bool wrongly) {
  constexpr Index kExactDepth = 1 << 16;
  for (Index j = 0; j < result.cols; ++j) {
    for (Index i = 0; i < result.rows; ++i) {
      std::int64_t total = 0;
      for (Index first = 0; first < left.rows; first += kExactDepth) {
        const Index last = std::min(first + kExactDepth, left.rows);
        std::int32_t sum = 0;
        for (Index t = first; t < last; ++t) sum += left(t, i) * right(t, j);
        total += sum;
        require(std::in_range<std::int32_t>(total), "a byte product overflows 32 bits");
      }
      result(i, j) = wrongly && i % 16 == 15 ? static_cast<std::int32_t>(total / 2)
                                             : static_cast<std::int32_t>(total);
    }
  }
}

void queue_gemm(cudaStream_t stream, Operand left, Operand right, Block result, AlphaBeta scalars) {
  require_apart(left.block, result);
  require_apart(right.block, result);
  enqueue(stream, [=] {
    record_matrix(left.block, Access::read);
    record_matrix(right.block, Access::read);
    record_matrix(result, Access::write);
    blas::gemm(left, right, result, scalars);
  });
}

// column = L^-1 column, or L'^-1 column.
void substitute(ConstBlock lower, bool transpose, double* column) {
  for (Index step = 0; step < lower.rows; ++step) {
    const Index j = transpose ? lower.rows - 1 - step : step;
    const Index below = lower.rows - j - 1;
    if (transpose) column[j] -= dense::dot(&lower(j, j) + 1, column + j + 1, below);
    column[j] /= lower(j, j);
    for (Index i = j + 1; i < lower.rows && !transpose; ++i) column[i] -= lower(i, j) * column[j];
  }
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_ALLOC_FAILED;
  *handle = new cublasContext;
  ++machine().counts.handles;
  ++machine().live_handles;
  return CUBLAS_STATUS_SUCCESS;
}

// The real cublasDestroy synchronises the device. This one only counts that wait, so that nothing
// comes to rely on it.
cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  const Call call;
  ++machine().counts.waits;
  stream_of(handle);
  delete handle;
  --machine().live_handles;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_NOT_INITIALIZED;
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasGetProperty(libraryPropertyType /*part*/, int* value) {
  *value = 0;
  return CUBLAS_STATUS_SUCCESS;
}

const char* cublasGetStatusName(cublasStatus_t /*status*/) { return "an emulated failure"; }

cublasStatus_t cublasDdot_v2_64(cublasHandle_t handle, int64_t n, const double* x, int64_t incx,
                                const double* y, int64_t incy, double* result) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  require(incx == 1 && incy == 1, "only unit increments are emulated");
  matrix(x, n, 1, n, "dot's x");
  matrix(y, n, 1, n, "dot's y");
  require_on_host(result, "dot's result");
  enqueue(stream_of(handle), [=] { *result = dense::dot(x, y, n); });
  synchronise(handle->stream);
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemm_v2_64(cublasHandle_t handle, cublasOperation_t transa,
                                 cublasOperation_t transb, int64_t m, int64_t n, int64_t k,
                                 const double* alpha, const double* a, int64_t lda, const double* b,
                                 int64_t ldb, const double* beta, double* c, int64_t ldc) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  queue_gemm(stream_of(handle), operand(transa, a, m, k, lda, "gemm's A"),
             operand(transb, b, k, n, ldb, "gemm's B"), matrix(c, m, n, ldc, "gemm's C"),
             scalars_of(alpha, beta));
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemmStridedBatched_64(cublasHandle_t handle, cublasOperation_t transa,
                                            cublasOperation_t transb, int64_t m, int64_t n,
                                            int64_t k, const double* alpha, const double* a,
                                            int64_t lda, long long a_step, const double* b,
                                            int64_t ldb, long long b_step, const double* beta,
                                            double* c, int64_t ldc, long long c_step,
                                            int64_t count) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  require(c_step >= (n - 1) * ldc + m, "the results of a batch overlap");
  ++machine().counts.batched_products;
  for (Index number = 0; number < count; ++number) {
    queue_gemm(stream_of(handle), operand(transa, a + number * a_step, m, k, lda, "gemm's A"),
               operand(transb, b + number * b_step, k, n, ldb, "gemm's B"),
               matrix(c + number * c_step, m, n, ldc, "gemm's C"), scalars_of(alpha, beta));
  }
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDtrsm_v2_64(cublasHandle_t handle, cublasSideMode_t side,
                                 cublasFillMode_t uplo, cublasOperation_t trans,
                                 cublasDiagType_t diagonal, int64_t m, int64_t n,
                                 const double* alpha, const double* a, int64_t lda, double* b,
                                 int64_t ldb) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  require(side == CUBLAS_SIDE_LEFT && uplo == CUBLAS_FILL_MODE_LOWER &&
              diagonal == CUBLAS_DIAG_NON_UNIT && *alpha == 1,
          "only solves with a Cholesky factor are emulated");
  const ConstBlock lower = matrix(a, m, m, lda, "trsm's A");
  const Block columns = matrix(b, m, n, ldb, "trsm's B");
  require_apart(lower, columns);
  enqueue(stream_of(handle), [=] {
    record_matrix(lower, Access::read);
    record_matrix(columns, Access::write);
    for (Index j = 0; j < n; ++j) substitute(lower, trans != CUBLAS_OP_N, columns.column(j));
  });
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDsyrk_v2_64(cublasHandle_t handle, cublasFillMode_t uplo,
                                 cublasOperation_t trans, int64_t n, int64_t k, const double* alpha,
                                 const double* a, int64_t lda, const double* beta, double* c,
                                 int64_t ldc) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  require(uplo == CUBLAS_FILL_MODE_LOWER, "only the lower triangle is emulated");
  const Operand factor = operand(trans, a, n, k, lda, "syrk's A");
  const Block result = matrix(c, n, n, ldc, "syrk's C");
  require_apart(factor.block, result);
  enqueue(stream_of(handle), [=, scalars = scalars_of(alpha, beta)] {
    record_matrix(factor.block, Access::read);
    record_matrix(result, Access::write);
    blas::syrk(factor, result, scalars);
  });
  return CUBLAS_STATUS_SUCCESS;
}

// It demands what the tensor cores need, which is more than a correct result does.
cublasStatus_t cublasGemmEx_64(cublasHandle_t handle, cublasOperation_t transa,
                               cublasOperation_t transb, int64_t m, int64_t n, int64_t k,
                               const void* alpha, const void* a, cudaDataType a_type, int64_t lda,
                               const void* b, cudaDataType b_type, int64_t ldb, const void* beta,
                               void* c, cudaDataType c_type, int64_t ldc,
                               cublasComputeType_t compute_type, cublasGemmAlgo_t /*algorithm*/) {
  const Call call(__func__);
  if (call.fails() || n > 65'536 || machine().settings.fault == Fault::refused_bytes)
    return CUBLAS_STATUS_NOT_SUPPORTED;
  require(a_type == CUDA_R_8I && b_type == CUDA_R_8I && c_type == CUDA_R_32I &&
              compute_type == CUBLAS_COMPUTE_32I,
          "only products of bytes into 32 bits are emulated");
  require(transa == CUBLAS_OP_T && transb == CUBLAS_OP_N, "a byte product's layout is not TN");
  require((m | k | ldc) % 4 == 0 && (lda | ldb | std::bit_cast<Index>(a) | std::bit_cast<Index>(b) |
                                     std::bit_cast<Index>(c)) %
                                            16 ==
                                        0,
          "a byte product's sizes or pointers are not aligned");
  require_on_host(alpha, "alpha");
  require_on_host(beta, "beta");
  require(
      *static_cast<const std::int32_t*>(alpha) == 1 && *static_cast<const std::int32_t*>(beta) == 0,
      "a byte product's alpha and beta are not the integers 1 and 0");
  const auto left = matrix(static_cast<const std::int8_t*>(a), k, m, lda, "a byte product's A");
  const auto right = matrix(static_cast<const std::int8_t*>(b), k, n, ldb, "a byte product's B");
  const auto result = matrix(static_cast<std::int32_t*>(c), m, n, ldc, "a byte product's C");

  ++machine().counts.byte_products;
  enqueue(stream_of(handle), [=] {
    record_matrix(left, Access::read);
    record_matrix(right, Access::read);
    record_matrix(result, Access::write);
    const Fault fault = machine().settings.fault;
    multiply_bytes(left, right, result,
                   fault == Fault::wrong_bytes || fault == Fault::wrong_cublas);
  });
  return CUBLAS_STATUS_SUCCESS;
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
