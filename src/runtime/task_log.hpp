#pragma once

#include <string>
#include <vector>

#include "runtime/attachments.hpp"
#include "tailcov/matrix.hpp"

namespace tailcov::detail {

/// The time of each task of a call, from which the benchmark estimates the speed-up on more cores
/// than it has. A call that is logged divides its work as for its number of threads, and runs on
/// one.
struct TaskLog {
  /// A copy of the context whose calls write to this log.
  [[nodiscard]] Context attach(const Context& context) {
    Attachments attachments = Attachments::of(context);
    attachments.task_log = this;
    return attachments.on(context);
  }

  struct Loop {
    /// The outermost step that it belongs to.
    std::string step;
    /// The seconds of its tasks, in the order in which they are handed out.
    std::vector<double> tasks;
  };
  std::vector<Loop> loops;
  /// Of step V's pairs, how many were rechecked in double precision, and how many survived that.
  Index rechecks = 0;
  Index survivors = 0;
};

}  // namespace tailcov::detail
