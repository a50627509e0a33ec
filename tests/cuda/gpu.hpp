#pragma once

#include <cstdint>

#include "cuda/cuda_backend.hpp"
#include "cuda/device/device.hpp"
#include "tailcov/context.hpp"

namespace tailcov::test {

/// The fused screen if the GPU has it, unless TAILCOV_TEST_SCREEN is "cublas".
detail::cuda::ScreenKind screen_under_test();

/// A copy of a matrix in the current GPU's memory.
class OnDevice {
 public:
  explicit OnDevice(const Matrix& values)
      : rows_(values.rows()),
        cols_(values.cols()),
        memory_(detail::cuda::allocate_lasting(detail::bytes_of(rows_, cols_))) {
    detail::cuda::Stream(nullptr).copy(values.data(), data(), rows_ * cols_,
                                       cudaMemcpyHostToDevice);
  }

  [[nodiscard]] double* data() const { return static_cast<double*>(memory_.get()); }
  [[nodiscard]] MatrixView view() const {
    return {data(), rows_, cols_, Order::column_major, 0, MemorySpace::device};
  }
  [[nodiscard]] Matrix on_host() const {
    Matrix values(rows_, cols_);
    detail::cuda::Stream(nullptr).copy(data(), values.data(), rows_ * cols_,
                                       cudaMemcpyDeviceToHost);
    return values;
  }

 private:
  Index rows_;
  Index cols_;
  std::shared_ptr<void> memory_;
};

/// A context on the GPU, with the screen under test. It skips the check of its first use, which has
/// tests of its own.
Context gpu_context(Context::Settings settings = {}, std::optional<Index> max_blocks = {});

/// The library's allocations pass through here, on a real GPU and on the emulated one.
struct Allocations {
  std::int64_t made = 0;
  std::int64_t live = 0;
  /// The allocation with this index is made to fail, by asking the device for far more than it has.
  std::int64_t failing = -1;
};

/// The calling thread's counts.
Allocations& allocations();

}  // namespace tailcov::test
