#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "cuda/cuda_backend.hpp"
#include "runtime/attachments.hpp"
#include "tailcov/context.hpp"

namespace tailcov::detail {

/// What a `Context` and its copies keep from call to call: the handles, streams and memory pool of
/// each GPU that they have used, and the outcome of its first-use check.
class GpuState {
 public:
  /// A context with other settings that shares this one's state.
  static Context with_settings(const Context& context, Context::Settings settings);
  /// The same, but it always uses this screen, and so needs no check.
  static Context with_screen(const Context& context, Context::Settings settings,
                             cuda::ScreenKind screen);
  /// A context for testing one screen on one GPU. It has the context's threads, stream and
  /// resources, the default budgets, and no callback.
  static Context for_trial(const Context& context, int device, cuda::ScreenKind screen);

  /// The screen to use on a GPU. The first call for a device checks it: each screen must give the
  /// CPU's result for a small fit, and the quicker of those that do is chosen. Throws `DeviceError`
  /// if none does.
  static cuda::ScreenKind checked_screen(const Context& context, int device);

  static cuda::ResourceCache& resources(const Context& context) { return *of(context).resources_; }

 private:
  struct Verdict {
    std::optional<cuda::ScreenKind> screen;
    /// How the last screen that failed differed from the CPU.
    std::string mismatch;
  };

  static GpuState& of(const Context& context) { return *Attachments::of(context).gpus; }
  static Verdict check(const Context& context, int device);

  std::shared_ptr<cuda::ResourceCache> resources_ = std::make_shared<cuda::ResourceCache>();
  std::optional<cuda::ScreenKind> fixed_screen_;
  std::mutex mutex_;
  // A check that ended in an error leaves no entry, and is tried again.
  std::map<int, Verdict> verdicts_;
};

}  // namespace tailcov::detail
