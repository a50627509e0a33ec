#pragma once

#include <memory>
#include <utility>

#include "tailcov/context.hpp"

namespace tailcov::detail {

class GpuState;
class Transport;
struct TaskLog;

/// What a `Context` carries besides its settings. The public header sees only a pointer to this.
struct Attachments {
  /// The handles, streams and memory pool of each GPU that has been used.
  std::shared_ptr<GpuState> gpus;
  /// The ranks of a collective call, or null for one process.
  Transport* transport = nullptr;
  /// Where a benchmark wants each task's time, or null.
  TaskLog* task_log = nullptr;

  static const Attachments& of(const Context& context) { return *context.attachments_; }

  /// A copy of the context that carries these in place of its own.
  [[nodiscard]] Context on(Context context) const {
    context.attachments_ = std::make_shared<Attachments>(*this);
    return context;
  }
};

}  // namespace tailcov::detail
