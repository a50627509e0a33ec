#include "runtime/loops.hpp"

#include <algorithm>
#include <exception>

namespace tailcov::detail {

void Loops::run(int threads, Index count, const std::function<void(Index)>& task) {
  const bool nested = !steps_->is_calling_thread() || in_parallel_;
  if (count <= 1 || threads == 1 || nested) {
    for (Index index = 0; index < count; ++index) {
      task(index);
      steps_->poll();
    }
    return;
  }
  std::atomic<Index> next = 0;
  std::exception_ptr failure;
  const auto guarded = [&](auto work) {
    try {
      work();
    } catch (...) {
      if (!failed_.exchange(true)) failure = std::current_exception();
    }
  };
  const auto take_tasks = [&] {
    for (Index index = next++; index < count && !failed_; index = next++) {
      task(index);
      steps_->poll();
    }
  };
  in_parallel_ = true;
  if (log_ != nullptr) {
    guarded([&] { run_logged(count, task); });
  } else {
    workers_.run(
        static_cast<int>(std::min<Index>(threads, count)) - 1, [&] { guarded(take_tasks); },
        [&] {
          if (!failed_) guarded([&] { steps_->poll(); });
        });
  }
  in_parallel_ = false;
  if (failed_.exchange(false)) std::rethrow_exception(failure);
}

void Loops::run_logged(Index count, const std::function<void(Index)>& task) {
  log_->loops.push_back({.step = steps_->outermost(), .tasks = std::vector<double>(count)});
  std::vector<double>& times = log_->loops.back().tasks;
  for (Index index = 0; index < count; ++index) {
    const double start = steps_->seconds();
    task(index);
    times[index] = steps_->seconds() - start;
  }
}

}  // namespace tailcov::detail
