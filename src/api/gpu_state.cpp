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

Context GpuState::with_screen(const Context& context, Context::Settings settings,
                              cuda::ScreenKind screen) {
  const Context result(std::move(settings));
  of(result).resources_ = of(context).resources_;
  of(result).fixed_screen_ = screen;
  return result;
}

Context GpuState::for_trial(const Context& context, int device, cuda::ScreenKind screen) {
  return with_screen(context,
                     {.backend = BackendKind::cuda,
                      .threads = context.settings().threads,
                      .device = device,
                      .stream = context.settings().stream},
                     screen);
}

// The sample has several of the fused screen's tiles, each of two slices of rows, and many
// pairs near the threshold.
GpuState::Verdict GpuState::check(const Context& context, int device) {
  const Matrix data = synthetic_sample(70, 150);
  const Model expected =
      fit(data, {.threshold = 0.7}, Context({.backend = BackendKind::cpu, .threads = 1}));
  const std::vector<cuda::ScreenKind> screens = cuda::available_screens(device);
  Verdict verdict;
  double least_seconds = INFINITY;
  for (const cuda::ScreenKind screen : screens) {
    const Context trial = for_trial(context, device, screen);
    if (std::string mismatch = find_mismatch(data, expected, trial); !mismatch.empty()) {
      verdict.mismatch = std::move(mismatch);
      continue;
    }
    const double seconds = with_runtime(trial, [&](Runtime& runtime) {
      return cuda::make_backend(runtime, device, screen, &resources(trial))->time_screen();
    });
    if (seconds < least_seconds) {
      least_seconds = seconds;
      verdict.screen = screen;
    }
  }
  return verdict;
}

cuda::ScreenKind GpuState::checked_screen(const Context& context, int device) {
  GpuState& state = of(context);
  if (state.fixed_screen_) return *state.fixed_screen_;
  const std::scoped_lock lock(state.mutex_);
  if (!state.verdicts_.contains(device)) state.verdicts_.emplace(device, check(context, device));
  const Verdict& verdict = state.verdicts_.at(device);
  if (verdict.screen) return *verdict.screen;
  throw DeviceError(fmt::format(
      "a small fit on GPU {} does not match the CPU's ({}); 'tailcov selftest' prints a "
      "full report",
      device, verdict.mismatch));
}

}  // namespace tailcov::detail
