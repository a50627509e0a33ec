#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cuda/device/status.hpp"
#include "linalg/block.hpp"
#include "util/non_movable.hpp"

struct cusolverDnContext;
struct cusolverDnParams;

namespace tailcov::detail::cuda {

class Device;

/// A cuSOLVER handle on the current device. Each routine reads the lower triangle, takes its
/// workspace from `device`, and blocks the host until it is done.
class Solver : NonMovable {
 public:
  Solver();
  ~Solver();

  /// Sets the stream that later calls queue their work on.
  void bind(cudaStream_t stream) const;

  /// cuSOLVER's version. This loads the library, but needs no GPU.
  static std::string version();

  /// The device memory that `cholesky` takes for a matrix of this order.
  [[nodiscard]] std::int64_t cholesky_bytes(Index order) const;
  /// The most device memory that `largest_eigenvalues` takes, or nothing if the order is over
  /// cuSOLVER's limit.
  [[nodiscard]] std::optional<std::int64_t> eigensolver_bytes(Index order) const;

  /// Replaces the lower triangle by its Cholesky factor. False if it is not positive definite.
  [[nodiscard]] bool cholesky(Device& device, Block matrix) const;
  /// The `count` largest eigenvalues, ascending. The matrix is overwritten; if `with_vectors` is
  /// set, its first `count` columns become their eigenvectors.
  [[nodiscard]] std::vector<double> largest_eigenvalues(Device& device, Block matrix, Index count,
                                                        bool with_vectors) const;

 private:
  struct Functions;

  // Each of these calls `routine`, which is a cuSOLVER function or its _bufferSize, with the
  // arguments that the two share and then with `rest`.
  template <class Routine, class... Rest>
  auto call_potrf(Routine routine, Block matrix, Rest... rest) const;
  struct Eigenproblem;
  template <class Routine, class... Rest>
  auto call_syevdx(Routine routine, Eigenproblem& problem, Rest... rest) const;

  std::unique_ptr<const Functions> call_;
  Owned<cusolverDnContext*> handle_;
  Owned<cusolverDnParams*> parameters_;
};

}  // namespace tailcov::detail::cuda
