#pragma once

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

/// Runs job(0, its context) to job(count - 1, its context) as one step. On the CPU the jobs run
/// side by side, each with one thread and its share of the memory; a GPU takes them in turn.
BatchRun run_batch(const Context& context, const char* step, Index count,
                   const std::function<void(Index, const Context&)>& job);

}  // namespace tailcov::detail
