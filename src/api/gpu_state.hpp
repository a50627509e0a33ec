#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <variant>

#include "cuda/cuda_backend.hpp"
#include "runtime/attachments.hpp"
#include "tailcov/context.hpp"

namespace tailcov::detail {

/// A GPU that has passed its first-use check.
struct CheckedGpu {
  cuda::GpuChoice choice;
  /// Says that the other screen gave a wrong answer; otherwise empty.
  std::string warning{};
};

/// A card has more multiprocessors than a test has tiles. With only this many blocks, each block
/// must loop over several, as it does in a large fit.
constexpr Index kFewBlocks = 3;

/// What a `Context` and its copies keep from call to call: the handles, streams and memory pool of
/// each GPU that they have used, and the outcome of its first-use check.
class GpuState {
 public:
  /// A context with other settings that shares this one's state.
  static Context with_settings(const Context& context, Context::Settings settings);
  /// A context with resources of its own, which shares only the outcomes of this one's checks.
  static Context with_checks_of(const Context& context, Context::Settings settings);
  /// A context that shares this one's resources, and always makes this choice of kernels, on
  /// any GPU, so it needs no check.
  static Context with_choice(const Context& context, Context::Settings settings,
                             cuda::GpuChoice choice);
  /// A context for testing one choice on one GPU. It has the context's threads, stream and
  /// resources, the default budgets, and no callback.
  static Context for_trial(const Context& context, cuda::GpuChoice choice);

  /// The choice for a GPU. The first call for a device checks it: each screen must give the
  /// CPU's result for a small fit, and the quicker of those that do is chosen. Throws `DeviceError`
  /// if none does.
  static CheckedGpu checked(const Context& context, int device);

  static cuda::ResourceCache& resources(const Context& context) { return *of(context).resources_; }

 private:
  /// A GPU, or how both of its screens differed from the CPU.
  using Verdict = std::variant<CheckedGpu, std::string>;

  struct Checks {
    std::mutex mutex;
    // A check that ended in an error leaves no entry, and is tried again.
    std::map<int, Verdict> verdicts;
  };

  static GpuState& of(const Context& context) { return *Attachments::of(context).gpus; }
  static Verdict check(const Context& context, int device);

  std::shared_ptr<cuda::ResourceCache> resources_ = std::make_shared<cuda::ResourceCache>();
  std::shared_ptr<Checks> checks_ = std::make_shared<Checks>();
  std::optional<cuda::GpuChoice> fixed_choice_;
};

}  // namespace tailcov::detail
