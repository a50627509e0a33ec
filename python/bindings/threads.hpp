#pragma once

// Library calls that run without the GIL, and what becomes of them when Python exits.
//
// Python ends a daemon thread that asks for the GIL during its finalisation by unwinding its stack,
// which aborts in a C++ destructor. And BLAS unmaps its buffers when the process ends. So before
// that, an atexit hook cancels the other threads' calls, and waits for them. They raise SystemExit.

#include <nanobind/nanobind.h>

#include <optional>

#include "util/non_movable.hpp"

namespace tailcov::python {

namespace nb = nanobind;

/// Releases the GIL for as long as it lives.
class WithoutGil : detail::NonMovable {
 public:
  WithoutGil();
  ~WithoutGil();

 private:
  std::optional<nb::gil_scoped_release> release_;
};

template <class Work>
auto without_gil(Work work) {
  const WithoutGil released;
  return work();
}

/// If another thread has begun Python's exit, sets SystemExit and returns true. It needs the GIL.
bool must_exit();

void register_exit_hook();

}  // namespace tailcov::python
