#include "runtime/runtime.hpp"

#include <algorithm>

#include "runtime/limits.hpp"

namespace tailcov::detail {
namespace {

// The memory allowed for each thread's BLAS packing buffers, stack and small vectors.
constexpr std::int64_t kScratchPerThread = std::int64_t{4} << 20;
// The address space of a further thread's stack and its arena of malloc's, which are hardly
// touched.
constexpr std::int64_t kMappedPerThread = std::int64_t{80} << 20;

// The threads, with their buffers in BLAS, may take half of the address space that is left, and a
// quarter of the budget.
Context::Settings within_limits(Context::Settings settings) {
  const std::int64_t further =
      (address_space_left() - kBlasBufferBytes) / 2 / (kMappedPerThread + kBlasBufferBytes);
  const std::int64_t most = std::min(1 + further, settings.memory_budget / 4 / kScratchPerThread);
  settings.threads = static_cast<int>(std::clamp<std::int64_t>(most, 1, settings.threads));
  prepare_blas_for(settings.threads);
  settings.memory_budget = std::clamp<std::int64_t>(
      address_space_left() - (settings.threads - 1) * kMappedPerThread, 1, settings.memory_budget);
  return settings;
}

}  // namespace

Runtime::Runtime(const Context& context)
    : settings_(within_limits(context.settings())),
      comm_(context),
      budget_(settings_.memory_budget, kScratchPerThread),
      steps_(settings_.progress, comm_),
      loops_(steps_, Attachments::of(context).task_log) {
  while (settings_.threads > 1 && (settings_.threads - 1) * kScratchPerThread > budget_.available())
    --settings_.threads;
  if (settings_.threads > 1)
    scratch_ = Reservation(budget_, (settings_.threads - 1) * kScratchPerThread);
}

bool Runtime::give_up_a_thread() {
  if (settings_.threads == 1) return false;
  scratch_.resize((--settings_.threads - 1) * kScratchPerThread);
  return true;
}

void Runtime::for_ranges(Index count, Index grain, const std::function<void(Index, Index)>& task) {
  for_each(ceil_div(count, grain),
           [&](Index piece) { task(piece * grain, std::min(count, (piece + 1) * grain)); });
}

void Runtime::for_collective_ranges(Index count, Index grain,
                                    const std::function<void(Index, Index)>& task) {
  if (comm_.is_single_rank()) {
    for_ranges(count, grain, task);
    return;
  }
  for (Index begin = 0; begin < count; begin += grain) task(begin, std::min(count, begin + grain));
}

}  // namespace tailcov::detail
