#include "api/gpu_state.hpp"

#include <cmath>
#include <utility>

#include "api/comparison.hpp"
#include "tailcov/error.hpp"
#include "tailcov/fit.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// How a fit on the GPU differs from the expected one, or "" if they agree.
std::string find_mismatch(const Matrix& data, const Model& expected, const Context& gpu) {
  try {
    return compare(fit(data, expected.summary().options, gpu).parts(), expected.parts()).fault();
  } catch (const DataError& error) {
    return error.what();
  } catch (const NumericalError& error) {
    return error.what();
  }
}

}  // namespace

Context GpuState::with_settings(const Context& context, Context::Settings settings) {
  return Attachments{.gpus = Attachments::of(context).gpus}.on(Context(std::move(settings)));
}

Context GpuState::with_checks_of(const Context& context, Context::Settings settings) {
  const Context result(std::move(settings));
  of(result).checks_ = of(context).checks_;
  return result;
}

Context GpuState::with_choice(const Context& context, Context::Settings settings,
                              cuda::GpuChoice choice) {
  const Context result(std::move(settings));
  of(result).resources_ = of(context).resources_;
  of(result).fixed_choice_ = choice;
  return result;
}

Context GpuState::for_trial(const Context& context, cuda::GpuChoice choice) {
  return with_choice(context,
                     {.backend = BackendKind::cuda,
                      .threads = context.settings().threads,
                      .device = choice.device,
                      .stream = context.settings().stream},
                     choice);
}

// The sample has four of the fused screen's tiles, each of two slices of rows, and many
// pairs near the threshold.
GpuState::Verdict GpuState::check(const Context& context, int device) {
  const Matrix data = synthetic_sample(70, 150);
  const Model expected =
      fit(data, {.threshold = 0.7}, Context({.backend = BackendKind::cpu, .threads = 1}));
  std::optional<cuda::ScreenKind> quickest;
  double least_seconds = INFINITY;
  std::string fault;
  for (const cuda::ScreenKind screen : cuda::available_screens(device)) {
    const Context trial = for_trial(context, {device, screen, kFewBlocks});
    try {
      if (const std::string mismatch = find_mismatch(data, expected, trial); !mismatch.empty()) {
        fault = fmt::format(
            "a small fit on GPU {} does not match the CPU's ({}, with the {} screen); 'tailcov "
            "selftest' prints a full report",
            device, mismatch, cuda::screen_name(screen));
        continue;
      }
      const double seconds = with_runtime(trial, [&](Runtime& runtime) {
        return cuda::make_backend(runtime, {{{device, screen}}, &resources(trial)})->time_screen();
      });
      if (seconds < least_seconds) {
        least_seconds = seconds;
        quickest = screen;
      }
    } catch (const DeviceError&) {
      // cuBLAS may refuse an int8 product, which a screen that has already passed does not need.
      if (!quickest) throw;
    }
  }
  if (!quickest) return fault;
  if (!fault.empty())
    fault = fmt::format("the {} screen was used, because {}", cuda::screen_name(*quickest), fault);
  return CheckedGpu{.choice = {device, *quickest}, .warning = fault};
}

CheckedGpu GpuState::checked(const Context& context, int device) {
  const GpuState& state = of(context);
  if (const auto& fixed = state.fixed_choice_) return {{device, fixed->screen, fixed->max_blocks}};
  auto& [mutex, verdicts] = *state.checks_;
  const std::scoped_lock lock(mutex);
  if (!verdicts.contains(device)) verdicts.emplace(device, check(context, device));
  const Verdict& verdict = verdicts.at(device);
  if (const auto* fault = std::get_if<std::string>(&verdict)) throw DeviceError(*fault);
  return std::get<CheckedGpu>(verdict);
}

}  // namespace tailcov::detail
