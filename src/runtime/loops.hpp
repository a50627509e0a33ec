#pragma once

#include <atomic>
#include <functional>

#include "runtime/steps.hpp"
#include "runtime/task_log.hpp"
#include "runtime/workers.hpp"

namespace tailcov::detail {

/// The parallel loops of one library call. They poll for progress between tasks.
class Loops : NonMovable {
 public:
  /// `log` may be null.
  Loops(Steps& steps, TaskLog* log) : steps_(&steps), log_(log) {}

  /// Runs task(0) to task(count - 1) on up to `threads` threads, and rethrows the first exception.
  /// When it is called from inside a task, it runs serially.
  void run(int threads, Index count, const std::function<void(Index)>& task);
  /// Whether a task of the current loop has thrown, so that a long task may as well stop.
  [[nodiscard]] bool has_failed() const { return failed_; }
  [[nodiscard]] TaskLog* log() const { return log_; }

 private:
  void run_logged(Index count, const std::function<void(Index)>& task);

  Steps* steps_;
  TaskLog* log_;
  bool in_parallel_ = false;
  std::atomic<bool> failed_ = false;
  Workers workers_;
};

}  // namespace tailcov::detail
