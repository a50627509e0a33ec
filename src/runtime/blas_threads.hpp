#pragma once

// Makes whatever BLAS has been loaded safe to call from tailcov's threads. BLAS belongs to the
// whole process, so this file alone keeps state that does too.

#include <cstdint>

#include "util/non_movable.hpp"

namespace tailcov::detail {

/// While this lives, BLAS starts no threads of its own for the calling thread's calls. OpenBLAS's
/// pthreads build, two releases of its OpenMP build, and BLIS have only a setting for the whole
/// process, which is restored when the last of these objects goes.
class SerialBlas : NonMovable {
 public:
  SerialBlas();
  ~SerialBlas();

 private:
  int openmp_threads_;
  int mkl_threads_ = 0;
};

/// The address space of one of OpenBLAS's buffers, with a margin.
constexpr std::int64_t kBlasBufferBytes = std::int64_t{136} << 20;

/// Call it before a library call's `SerialBlas` starts this many threads. OpenBLAS maps a buffer
/// for each thread inside it, and retries for ever if that fails. So under RLIMIT_AS, this maps
/// buffers while there is room, and `BlasCall` then admits only as many threads. Throws
/// `MemoryError` if there is room for none.
void prepare_blas_for(int threads);

/// Hold one during each call of BLAS or LAPACK. It waits while as many threads are inside as the
/// library allows: one for a sequential OpenBLAS without locks, and for other builds of it the
/// number that they were compiled for.
class BlasCall : NonMovable {
 public:
  BlasCall();
  ~BlasCall();
};

}  // namespace tailcov::detail
