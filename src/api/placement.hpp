#pragma once

#include <memory>
#include <string>

#include "api/gpu_state.hpp"
#include "core/backend/backend.hpp"
#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"

namespace tailcov::detail {

/// The back end, and the GPUs if any, that one call runs on. It must not outlive its context.
struct Placement {
  [[nodiscard]] bool is_reference() const { return backend == BackendKind::reference; }
  /// The first GPU.
  [[nodiscard]] int device() const { return gpus.choices.at(0).device; }

  BackendKind backend = BackendKind::cpu;
  cuda::Gpus gpus{};
  /// Why `automatic` chose the CPU although a GPU is present and the job is large, or why a screen
  /// was ruled out.
  std::string warning{};
};

/// A rough count of a fit's floating-point operations, for `place`.
double fit_operations(Index rows, Index cols, const Options& options);

/// Chooses the back end and the GPUs for one call, and checks each GPU on its first use.
/// `operations` is the size of the whole job. Under MPI it is collective.
Placement place(const Context& context, const MatrixView& data, double operations);

/// The GPU for this data, with no first-use check. It suits a copy, or a model's operations.
Placement place_with(const Context& context, const MatrixView& data);

/// The back end for a placement. The reference gets the CPU's, which only loads its data.
std::unique_ptr<Backend> make_backend(Runtime& runtime, const Placement& placement);

/// Runs work(backend) with a runtime and a back end that last for this one call.
template <class Work>
auto with_backend(const Context& context, const Placement& placement, Work work) {
  return with_runtime(context,
                      [&](Runtime& runtime) { return work(*make_backend(runtime, placement)); });
}

}  // namespace tailcov::detail
