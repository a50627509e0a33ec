#include "api/batch.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

#include "api/placement.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail {

namespace {

// Runs the jobs that are not yet done, `side_by_side` at a time, each with its share of the budget.
void run_pending(Runtime& runtime, const Context& context, Context::Settings inner,
                 Index side_by_side, std::vector<char>& is_done,
                 const std::function<void(Index, const Context&)>& job) {
  const Index count = std::ssize(is_done);
  std::atomic<Index> done = std::ranges::count(is_done, 1);
  std::atomic<Index> next = 0;
  inner.threads = static_cast<int>(std::max<Index>(runtime.settings().threads / side_by_side, 1));
  inner.memory_budget = std::max<std::int64_t>(runtime.settings().memory_budget / side_by_side, 1);
  // Forward each job's reports to the caller's callback, so that it can cancel in mid-job.
  inner.progress = [&](const Progress& /*within*/) {
    runtime.report(to_double(done) / to_double(count));
    return !runtime.has_failed();
  };
  const Context jobs_context = GpuState::with_settings(context, std::move(inner));
  runtime.for_each(side_by_side, [&](Index /*thread*/) {
    for (Index number = next++; number < count && !runtime.has_failed(); number = next++) {
      if (is_done[number] != 0) continue;
      job(number, jobs_context);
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
                   const std::function<void(Index, const Context&)>& job) {
  const Placement placement = place(context, {}, to_double(count) * operations_each);
  Context::Settings inner = context.settings();
  inner.backend = placement.backend;
  inner.device = placement.device;
  return with_runtime(context, [&](Runtime& runtime) {
    Index side_by_side = placement.backend == BackendKind::cuda
                             ? 1
                             : std::clamp<Index>(count, 1, runtime.settings().threads);
    std::vector<char> is_done(count);
    runtime.step(step, [&] {
      for (;; side_by_side /= 2) {
        try {
          run_pending(runtime, context, inner, side_by_side, is_done, job);
          return;
        } catch (const MemoryError&) {
          if (side_by_side == 1) throw;
        }
      }
    });
    BatchRun run{.warnings = {}, .seconds = runtime.steps().seconds()};
    if (!placement.warning.empty()) run.warnings.push_back(placement.warning);
    return run;
  });
}

}  // namespace tailcov::detail
