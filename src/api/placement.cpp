#include "api/placement.hpp"

#include <algorithm>
#include <utility>
#include <variant>

#include "core/estimators/fit_plan.hpp"
#include "host/cpu_backend.hpp"
#include "runtime/communicator.hpp"
#include "tailcov/error.hpp"
#include "util/method_traits.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Loading cuBLAS and cuSOLVER takes about a second, in which two cores do about this many
// operations. It is a constant, so that the number of threads cannot change the back end, and with
// it the result.
constexpr double kOperationsToRepayLoading = 5e10;

// The GPU to ask for, or -1 for the current one. That is the one that the context names, or else
// the one that holds the data, or else that of the stream, which must be current. Without any of
// those, the ranks of a node are assigned its GPUs round-robin.
int wanted_device(const Context& context, const MatrixView& data) {
  const Context::Settings& settings = context.settings();
  if (settings.device >= 0) return settings.device;
  if (data.space() == MemorySpace::device) return cuda::device_holding(data);
  const Communicator comm(context);
  if (comm.is_single_rank() || settings.stream != nullptr) return -1;
  const int count = cuda::device_count();
  return count > 0 ? comm.on_node().rank % count : -1;
}

Placement on_checked_gpu(const Context& context, const MatrixView& data) {
  Placement placement = place_with(context, data);
  KernelChoice choice = GpuState::checked_choice(context, placement.device);
  placement.screen = choice.screen;
  placement.max_blocks = choice.max_blocks;
  placement.warning = std::move(choice.warning);
  return placement;
}

Placement place_this_rank(const Context& context, const MatrixView& data, double operations) {
  const Context::Settings& settings = context.settings();
  if (settings.backend == BackendKind::cuda) return on_checked_gpu(context, data);
  if (settings.backend != BackendKind::automatic) return {.backend = settings.backend};
  if (data.space() == MemorySpace::device) return on_checked_gpu(context, data);
  const bool names_a_gpu = settings.device >= 0 || settings.stream != nullptr;
  if (!names_a_gpu && operations < kOperationsToRepayLoading) return {};
  if (settings.device < 0 && !cuda::is_present()) return {};
  try {
    return on_checked_gpu(context, data);
  } catch (const ArgumentError&) {
    throw;
  } catch (const Error& error) {
    return {.warning = fmt::format("the CPU was used, because {}", error.what())};
  }
}

}  // namespace

// The two large terms are the Gram matrices or Kendall's pair sum, and step V's scan.
double fit_operations(Index rows, Index cols, const Options& options) {
  const double n = to_double(rows);
  const double p = to_double(cols);
  const double partners =
      n > p ? std::min(n, to_double(kendall_block(options).value_or(rows)) + p) : n;
  const double spectrum =
      2 * n * p * (traits_of(options.method).self_normalises ? partners : std::min(n, p));
  if (!traits_of(options.method).has_factors) return spectrum;
  const double fits = std::holds_alternative<CrossValidated>(options.threshold) ? 3 : 1;
  return fits * (spectrum + n * p * p / 2);
}

Placement place(const Context& context, const MatrixView& data, double operations) {
  const Communicator comm(context);
  Placement placement = place_this_rank(context, data, operations / comm.size());
  if (comm.is_single_rank()) return placement;
  const std::vector<std::string> warnings = comm.allgatherv(std::vector{placement.warning});
  const auto first = std::ranges::find_if_not(warnings, std::ranges::empty);
  if (first != warnings.end()) {
    placement.warning = fmt::format("on rank {}, {}", first - warnings.begin(), *first);
  }
  return placement;
}

Placement place_with(const Context& context, const MatrixView& data) {
  return {.backend = BackendKind::cuda,
          .device = cuda::find_device(wanted_device(context, data)),
          .resources = &GpuState::resources(context)};
}

std::unique_ptr<Backend> make_backend(Runtime& runtime, const Placement& placement) {
  if (placement.backend != BackendKind::cuda)
    return make_cpu_backend(runtime, *kernels_for(runtime.settings().instructions));
  auto gpu = cuda::make_backend(runtime, placement.device, placement.screen, placement.resources);
  if (placement.max_blocks) gpu->limit_grids(*placement.max_blocks);
  return gpu;
}

}  // namespace tailcov::detail
