#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "cuda/device/stream.hpp"
#include "linalg/block.hpp"

struct cublasContext;

namespace tailcov::detail::cuda {

/// cuBLAS uses tensor cores for an int8 product only if every size and offset is a multiple of
/// this.
constexpr Index kBytePadding = 16;

/// A cuBLAS handle on the current device.
class Blas : NonMovable {
 public:
  Blas();
  ~Blas();

  /// Sets the stream that later calls queue their work on.
  void bind(cudaStream_t stream) const;

  /// cuBLAS's version. This loads the library, but needs no GPU.
  static std::string version();

  void gemm(Operand left, Operand right, Block result, AlphaBeta scalars) const;
  /// `count` products in one call. Product k takes the same number of inner indices as `left` and
  /// `right` have, from those that follow product k - 1's. The results lie side by side in
  /// `results`.
  void gemm_slices(Operand left, Operand right, Index count, Block results) const;
  /// columns = (L L')^-1 columns, for the Cholesky factor L in the lower triangle of `factor`.
  void cholesky_solve(ConstBlock factor, Block columns) const;
  /// The lower triangle of factor x factor'.
  void syrk(Operand factor, Block result) const;
  /// The dot product of two columns. It blocks the host until the result is ready.
  [[nodiscard]] double dot(ConstBlock left, ConstBlock right) const;
  /// result = left' right in int8, with int32 sums. `left` is depth x rows and `right` is depth x
  /// cols, and all three are contiguous.
  void byte_product(const std::int8_t* left, const std::int8_t* right, Index depth, Index rows,
                    Index cols, std::int32_t* result) const;

 private:
  struct Functions;
  std::unique_ptr<const Functions> call_;
  Owned<cublasContext*> handle_;
};

}  // namespace tailcov::detail::cuda
