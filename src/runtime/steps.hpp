#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "runtime/communicator.hpp"
#include "tailcov/context.hpp"
#include "tailcov/summary.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// The named steps of one library call: their times, and the progress that the caller is told of.
class Steps : NonMovable {
 public:
  Steps(std::function<bool(const Progress&)> callback, const Communicator& comm)
      : callback_(std::move(callback)), comm_(comm) {}

  /// Runs `work` as a named step. Steps may nest, and the outermost are timed for the summary.
  template <class Work>
  auto run(const char* name, Work work) {
    const Scope scope(*this, name);
    announce();
    return work();
  }

  /// Records the fraction of the current step that is done, and then calls `poll`.
  void report(double fraction);
  /// Lets MPI's transfers progress, and calls the progress callback if a tenth of a second has
  /// passed. Throws `Cancelled` if that returns false. It does nothing on a worker thread.
  void poll();

  /// Functions that tell a profiler, such as NVTX, where each step starts and ends.
  struct Marks {
    void (*enter)(const char* name) = nullptr;
    void (*leave)() = nullptr;
  };
  void mark_with(Marks marks) { marks_ = marks; }

  /// Whether this is the thread that made the library call.
  [[nodiscard]] bool is_calling_thread() const { return std::this_thread::get_id() == caller_; }
  /// The name of the outermost step in progress.
  [[nodiscard]] std::string outermost() const { return name_.substr(0, name_.find(':')); }
  [[nodiscard]] const std::vector<StepTime>& times() const { return times_; }
  /// The time since the call began.
  [[nodiscard]] double seconds() const;

 private:
  class Scope : NonMovable {
   public:
    Scope(Steps& steps, const char* name);
    ~Scope();

   private:
    Steps* steps_;
    std::size_t outer_length_;
    double start_;
  };

  /// Calls the progress callback now.
  void announce();

  std::function<bool(const Progress&)> callback_;
  Communicator comm_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  // The steps in progress, as "outer: inner".
  std::string name_;
  double fraction_ = 0;
  double announced_at_ = 0;
  std::vector<StepTime> times_;
  Marks marks_;
};

}  // namespace tailcov::detail
