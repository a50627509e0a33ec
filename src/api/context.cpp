#include "tailcov/context.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "api/gpu_state.hpp"
#include "cuda/cuda_backend.hpp"
#include "host/kernels.hpp"
#include "runtime/limits.hpp"
#include "tailcov/error.hpp"
#include "util/enum_names.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

// More is probably a mistake.
constexpr int kMaxThreads = 1024;

InstructionSet best_instructions() {
  for (const auto candidate :
       {InstructionSet::avx512_vnni, InstructionSet::avx512, InstructionSet::avx_vnni,
        InstructionSet::avx2, InstructionSet::neon_dotprod}) {
    if (is_supported(candidate)) return candidate;
  }
  return InstructionSet::portable;
}

void check_devices(const Context::Settings& settings) {
  const auto check = [&](int device, int least) {
    if (device < least) {
      throw ArgumentError(
          fmt::format("GPUs are numbered from 0, so there is none numbered {}", device));
    }
    if (settings.backend == BackendKind::cuda) cuda::find_device(device);
  };
  for (const int device : settings.devices) {
    if (std::ranges::count(settings.devices, device) > 1)
      throw ArgumentError(fmt::format("GPU {} is listed twice", device));
    check(device, 0);
  }
  if (settings.devices.empty()) {
    check(settings.device, -1);
  } else if (settings.device != -1 && std::ranges::count(settings.devices, settings.device) == 0) {
    throw ArgumentError(fmt::format("GPU {} is not in the list of devices", settings.device));
  }
}

}  // namespace

std::vector<int> all_devices() {
  std::vector<int> devices(cuda::device_count());
  std::iota(devices.begin(), devices.end(), 0);
  return devices;
}

bool is_supported(InstructionSet instructions) {
  return instructions == InstructionSet::automatic || kernels_for(instructions) != nullptr;
}

Context::Context() : Context(Settings{}) {}

Context::Context(Settings settings)
    : settings_(std::move(settings)),
      attachments_(
          std::make_shared<Attachments>(Attachments{.gpus = std::make_shared<GpuState>()})) {
  if (settings_.threads < 0 || settings_.threads > kMaxThreads) {
    throw ArgumentError(
        fmt::format("the number of threads must be from 1 to {}, or 0 for the default, not {}",
                    kMaxThreads, settings_.threads));
  }
  for (const std::int64_t budget : {settings_.memory_budget, settings_.device_memory_budget}) {
    if (budget < 0) throw ArgumentError(fmt::format("the memory budget cannot be {}", budget));
  }
  check_devices(settings_);
  if (!is_supported(settings_.instructions)) {
    throw UnavailableError(
        fmt::format("this processor cannot run {}", name_of(settings_.instructions)));
  }
  if (settings_.instructions == InstructionSet::automatic) {
    settings_.instructions = best_instructions();
  }
  const CgroupLimits limits =
      settings_.threads == 0 || settings_.memory_budget == 0 ? cgroup_limits() : CgroupLimits{};
  if (settings_.threads == 0) settings_.threads = std::min(default_threads(limits), kMaxThreads);
  if (settings_.device_memory_budget == 0) {
    settings_.device_memory_budget = settings_.memory_budget > 0
                                         ? settings_.memory_budget
                                         : std::numeric_limits<std::int64_t>::max();
  }
  if (settings_.memory_budget == 0) settings_.memory_budget = default_memory_budget(limits);
}

}  // namespace tailcov
