#include "api/placement.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <cstring>
#include <utility>
#include <variant>

#include "core/estimators/fit_plan.hpp"
#include "host/cpu_backend.hpp"
#include "runtime/communicator.hpp"
#include "tailcov/error.hpp"
#include "util/error_context.hpp"
#include "util/method_traits.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Loading cuBLAS and cuSOLVER takes about a second, in which two cores do about this many
// operations. It is a constant, so that the number of threads cannot change the back end, and with
// it the result.
constexpr double kOperationsToRepayLoading = 5e10;

// This process's rank among all of the job's on its node, as the launcher numbers them, so that the
// ranks of different communicators take different GPUs. Otherwise it is that in the communicator.
int rank_on_node(const Communicator& comm) {
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "PALS_LOCAL_RANKID",
                           "MV2_COMM_WORLD_LOCAL_RANK", "SLURM_LOCALID"}) {
    const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets it.
    std::uint16_t rank = 0;
    if (text != nullptr && std::from_chars(text, text + std::strlen(text), rank).ec == std::errc{})
      return rank;
  }
  return comm.on_node().rank;
}

// The GPU to run on, or -1 for the current one. That is the one that the context names, or else the
// one that holds the data, or else that of the stream, which must be current. Without any of those,
// a rank keeps the application's choice, and otherwise a node's ranks take its GPUs in turn.
int wanted_device(const Context& context, const MatrixView& data) {
  const Context::Settings& settings = context.settings();
  if (settings.device >= 0) return settings.device;
  if (data.space() == MemorySpace::device) return cuda::device_holding(data);
  if (settings.stream != nullptr) return -1;
  if (Attachments::of(context).transport == nullptr)
    return settings.devices.empty() ? -1 : settings.devices[0];
  if (settings.devices.empty() && (cuda::device_count() == 0 || cuda::has_chosen_device()))
    return -1;
  const std::vector<int> devices = settings.devices.empty() ? all_devices() : settings.devices;
  return devices.at(rank_on_node(Communicator(context)) % devices.size());
}

Placement on_checked_gpus(const Context& context, const MatrixView& data) {
  Placement placement = place_with(context, data);
  const int first = placement.device();
  CheckedGpu checked = GpuState::checked(context, first);
  placement.gpus.choices = {checked.choice};
  placement.warning = checked.warning;
  if (!Communicator(context).is_single_rank()) return placement;
  // The caller's stream is the first GPU's.
  Context::Settings settings = context.settings();
  settings.stream = nullptr;
  for (const int device : settings.devices) {
    if (device == first) continue;
    checked = with_gpu_named(device, [&] {
      return GpuState::checked(GpuState::with_settings(context, settings),
                               cuda::find_device(device));
    });
    placement.gpus.choices.push_back(checked.choice);
    if (placement.warning.empty()) placement.warning = checked.warning;
  }
  return placement;
}

Placement place_this_rank(const Context& context, const MatrixView& data, double operations) {
  const Context::Settings& settings = context.settings();
  if (settings.backend == BackendKind::cuda) return on_checked_gpus(context, data);
  if (settings.backend != BackendKind::automatic) return {.backend = settings.backend};
  if (data.space() == MemorySpace::device) return on_checked_gpus(context, data);
  const bool names_a_gpu = settings.device >= 0 || !settings.devices.empty();
  if (!names_a_gpu && settings.stream == nullptr && operations < kOperationsToRepayLoading)
    return {};
  if (!names_a_gpu && !cuda::is_present()) return {};
  try {
    return on_checked_gpus(context, data);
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
  const int device = cuda::find_device(wanted_device(context, data));
  if (const std::vector<int>& listed = context.settings().devices;
      !listed.empty() && std::ranges::count(listed, device) == 0) {
    throw ArgumentError(fmt::format(
        "the data or the stream is on GPU {}, which is not in the list of devices", device));
  }
  return {.backend = BackendKind::cuda,
          .gpus = {.choices = {{.device = device}}, .cache = &GpuState::resources(context)}};
}

std::unique_ptr<Backend> make_backend(Runtime& runtime, const Placement& placement) {
  if (placement.backend != BackendKind::cuda)
    return make_cpu_backend(runtime, *kernels_for(runtime.settings().instructions));
  return cuda::make_backend(runtime, placement.gpus);
}

}  // namespace tailcov::detail
