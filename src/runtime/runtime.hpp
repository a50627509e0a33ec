#pragma once

#include <functional>
#include <new>
#include <utility>

#include "runtime/blas_threads.hpp"
#include "runtime/communicator.hpp"
#include "runtime/loops.hpp"
#include "runtime/memory.hpp"
#include "runtime/steps.hpp"
#include "tailcov/context.hpp"
#include "tailcov/error.hpp"
#include "util/floating_point.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// Holds what one library call has: its `Loops`, `Steps`, `Communicator` and `MemoryBudget`, within
/// the limits of the process. It has shorthands for the commonest uses of the first two.
///
/// All host parallelism goes through this class. BLAS and LAPACK run on one thread inside its
/// tasks. Callers divide sums into tasks by the problem's size alone, so the number of threads
/// never changes a result.
class Runtime : NonMovable {
 public:
  explicit Runtime(const Context& context);

  /// While this lives, the rank works by itself, and collectives return their argument.
  class AsSingleRank : NonMovable {
   public:
    explicit AsSingleRank(Runtime& runtime)
        : runtime_(runtime), all_(std::exchange(runtime.comm_, {})) {}
    ~AsSingleRank() { runtime_.comm_ = all_; }

   private:
    Runtime& runtime_;
    Communicator all_;
  };

  /// The context's settings, with the threads and the budget that this call really has.
  [[nodiscard]] const Context::Settings& settings() const { return settings_; }
  [[nodiscard]] MemoryBudget& budget() { return budget_; }
  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] Steps& steps() { return steps_; }

  /// Null, unless a benchmark has asked for it.
  [[nodiscard]] TaskLog* task_log() const { return loops_.log(); }

  /// Takes one thread fewer, and returns its scratch memory to the budget. False if there is only
  /// one.
  bool give_up_a_thread();
  /// Whether a task of the current loop has thrown, so that a long task may as well stop.
  [[nodiscard]] bool has_failed() const { return loops_.has_failed(); }

  /// Runs task(0) to task(count - 1) on all threads, and rethrows the first exception. When it is
  /// called from inside a task, it runs serially.
  void for_each(Index count, const std::function<void(Index)>& task) {
    loops_.run(settings_.threads, count, task);
  }
  /// Runs task(begin, end) over [0, count) in pieces of `grain`.
  void for_ranges(Index count, Index grain, const std::function<void(Index, Index)>& task);
  /// Like `for_ranges`, for tasks that call collectives. With several ranks the tasks run in order
  /// on the calling thread, so that all ranks make the same calls in the same order.
  void for_collective_ranges(Index count, Index grain,
                             const std::function<void(Index, Index)>& task);

  template <class Work>
  auto step(const char* name, Work work) {
    return steps_.run(name, work);
  }
  void report(double fraction) { steps_.report(fraction); }
  void poll() { steps_.poll(); }

 private:
  DefaultFloatingPoint floating_point_;
  Context::Settings settings_;
  Communicator comm_;
  MemoryBudget budget_;
  Reservation scratch_;
  SerialBlas serial_blas_;
  Steps steps_;
  Loops loops_;
};

/// Runs work(runtime) with a new `Runtime`, and turns `std::bad_alloc` into `MemoryError`. Every
/// public function that computes goes through this.
template <class Work>
auto with_runtime(const Context& context, Work work) {
  Runtime runtime(context);
  try {
    return work(runtime);
  } catch (const std::bad_alloc&) {
    throw MemoryError("the system refused an allocation", runtime.budget().peak());
  }
}

/// The number of columns of this height in a task of about 32,768 values, which is enough work to
/// repay scheduling it.
constexpr Index columns_per_task(Index rows) { return ceil_div(1 << 15, std::max<Index>(rows, 1)); }

}  // namespace tailcov::detail
