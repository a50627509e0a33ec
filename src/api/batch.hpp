#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"

namespace tailcov::detail {

struct BatchRun {
  std::vector<std::string> warnings;
  double seconds;
};

/// Whether a job needs the results of those before it. Then each has all of the threads.
enum class JobOrder : std::uint8_t { any, in_turn };

/// Runs job(k, context) for k from 0 to count - 1, as one step, for the backtest and the study. On
/// the CPU the jobs run in parallel, and each context has one thread and an equal share of the
/// memory budget. Each GPU has a thread, and runs one job after another. `operations_each` is a
/// job's rough size; see `fit_operations`.
BatchRun run_batch(const Context& context, const char* step, Index count, double operations_each,
                   const std::function<void(Index, const Context&)>& job,
                   JobOrder order = JobOrder::any);

}  // namespace tailcov::detail
