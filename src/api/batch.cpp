#include "api/batch.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

#include "api/placement.hpp"
#include "runtime/runtime.hpp"
#include "util/error_context.hpp"

namespace tailcov::detail {

namespace {

// Runs the jobs that are not yet done, `side_by_side` at a time, each with its share of the budget.
void run_pending(Runtime& runtime, const Context& context, const Placement& placement,
                 Index side_by_side, std::vector<char>& is_done,
                 const std::function<void(Index, const Context&)>& job) {
  const Index count = std::ssize(is_done);
  std::atomic<Index> done = std::ranges::count(is_done, 1);
  std::atomic<Index> next = 0;
  Context::Settings inner = context.settings();
  inner.backend = placement.backend;
  inner.devices.clear();
  inner.threads = static_cast<int>(std::max<Index>(runtime.settings().threads / side_by_side, 1));
  inner.memory_budget = std::max<std::int64_t>(runtime.settings().memory_budget / side_by_side, 1);
  // Forward each job's reports to the caller's callback, so that it can cancel in mid-job.
  inner.progress = [&](const Progress& /*within*/) {
    runtime.report(to_double(done) / to_double(count));
    return !runtime.has_failed();
  };
  const std::vector<cuda::GpuChoice>& gpus = placement.gpus.choices;
  runtime.for_each(side_by_side, [&](Index thread) {
    Context::Settings own = inner;
    if (!gpus.empty()) own.device = gpus[thread].device;
    if (thread > 0) own.stream = nullptr;
    const Context jobs_context = GpuState::with_settings(context, own);
    for (Index number = next++; number < count && !runtime.has_failed(); number = next++) {
      if (is_done[number] != 0) continue;
      if (gpus.size() > 1) {
        with_gpu_named(own.device, [&] { job(number, jobs_context); });
      } else {
        job(number, jobs_context);
      }
      is_done[number] = 1;
      ++done;
      runtime.report(to_double(done) / to_double(count));
    }
  });
}

}  // namespace

// A job's memory depends on its data. So if a share of the budget proves too small, half as many
// jobs run at a time.
BatchRun run_batch(const Context& context, const char* step, Index count, double operations_each,
                   const std::function<void(Index, const Context&)>& job, JobOrder order) {
  const Placement placement = place(context, {}, to_double(count) * operations_each);
  return with_runtime(context, [&](Runtime& runtime) {
    Index side_by_side =
        order == JobOrder::in_turn ? 1 : std::clamp<Index>(count, 1, runtime.settings().threads);
    if (placement.backend == BackendKind::cuda)
      side_by_side = std::min(side_by_side, std::ssize(placement.gpus.choices));
    std::vector<char> is_done(count);
    runtime.step(step, [&] {
      for (;; side_by_side /= 2) {
        try {
          run_pending(runtime, context, placement, side_by_side, is_done, job);
          return;
        } catch (const MemoryError& error) {
          if (side_by_side == 1 || error.space() == MemorySpace::device) throw;
        }
      }
    });
    BatchRun run{.warnings = {}, .seconds = runtime.steps().seconds()};
    if (!placement.warning.empty()) run.warnings.push_back(placement.warning);
    return run;
  });
}

}  // namespace tailcov::detail
