#pragma once

/// @file
/// Where to compute, and within what limits.

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "tailcov/export.h"

namespace tailcov {

namespace detail {
struct Attachments;
}  // namespace detail

/// Which implementation computes a result.
enum class BackendKind : std::uint8_t {
  /// `cuda` if a GPU works and the job is large enough to repay loading its libraries, or if the
  /// settings or the data name a GPU. Otherwise `cpu`.
  automatic,
  /// The CPU.
  cpu,
  /// An NVIDIA GPU.
  cuda,
  /// The method written literally, with dense matrices. It is slow, and exists to check the others.
  reference
};

/// The vector instructions that the CPU back end uses.
enum class InstructionSet : std::uint8_t {
  /// The best that this processor has.
  automatic,
  /// 128-bit vectors, which every processor has.
  portable,
  /// AVX2 with FMA.
  avx2,
  /// AVX-512 with the VNNI byte products.
  avx512_vnni,
  /// AVX-512 without them, as on Skylake.
  avx512,
  /// AVX2 with the 256-bit VNNI byte products, as on Alder Lake and Sierra Forest.
  avx_vnni,
  /// Arm's NEON with its dot products, as on Grace and Graviton.
  neon_dotprod
};

/// Whether this build and this processor can run the instruction set.
[[nodiscard]] TAILCOV_FUNCTION bool is_supported(InstructionSet instructions);

/// The numbers of the GPUs that this process can see, for `Context::Settings::devices`. It is empty
/// if there are none.
[[nodiscard]] TAILCOV_FUNCTION std::vector<int> all_devices();

/// What the progress callback is told.
struct Progress {
  /// The name of the current step. It is valid only during the callback.
  std::string_view step;
  /// How much of this step is done, from 0 to 1.
  double fraction = 0;
};

/// Where to compute, and within what limits. The number of threads and the memory budgets never
/// change a result.
///
/// The first call that uses a GPU creates its handles, streams and memory pool, and checks a small
/// fit on it against the CPU. A `Context` and its copies keep all of those, so keep one for many
/// calls.
class TAILCOV_API Context {
 public:
  /// What a `Context` is made from. Every field has a usable default.
  struct Settings {
    /// The back end to compute on.
    BackendKind backend = BackendKind::automatic;
    /// The CPU back end's instruction set.
    InstructionSet instructions = InstructionSet::automatic;
    /// The most threads to use. A call takes fewer if its memory budget is too small for them. 0
    /// takes the number that OMP_NUM_THREADS or `omp_set_num_threads` gives, or else that of the
    /// CPUs in the affinity mask, within the cgroup's quota.
    int threads = 0;
    /// The most bytes that one call may allocate on the host. The caller's input is not counted. 0
    /// takes nine tenths of the machine's memory, the job's cgroup limit or what RLIMIT_AS leaves,
    /// whichever is least.
    std::int64_t memory_budget = 0;
    /// The GPU's number. -1 takes the one that holds a call's data, or else the calling thread's
    /// current device.
    int device = -1;
    /// A `cudaStream_t` of that device; null is the default stream. A call's work follows what is
    /// already queued there, and is complete when the call returns.
    void* stream = nullptr;
    /// The most bytes that one call may allocate on the GPU. 0 takes `memory_budget`, if that is
    /// given. A call never takes more than nine tenths of what is free.
    std::int64_t device_memory_budget = 0;
    /// Called on the calling thread, at each step and several times a second within it.
    /// Returning false ends the call with `Cancelled`.
    std::function<bool(const Progress&)> progress{};
    /// Several GPUs to use together. One of them runs a fit, and all share its scan of the pairs,
    /// with the same result. That one is `device`, or the one that holds the data or owns the
    /// stream, or else the first. A backtest or a study gives each its own fits, with a thread for
    /// each. Each GPU has the whole `device_memory_budget`. Under MPI, each rank takes one of the
    /// list.
    std::vector<int> devices{};
  };

  /// A context with the default settings.
  TAILCOV_LAYOUT Context();
  /// Throws `UnavailableError` if the settings name a back end or an instruction set that this
  /// build or machine lacks, and `ArgumentError` if one is out of range.
  TAILCOV_LAYOUT explicit Context(Settings settings);
  /// Copies share the GPUs' state.
  Context(const Context&) = default;
  /// Copies share the GPUs' state.
  Context& operator=(const Context&) = default;
  /// The last copy releases the GPUs' state, which synchronises them.
  ~Context() = default;

  /// The settings, with their defaults filled in. The back end and the device stay as they were
  /// given, since each call chooses them.
  [[nodiscard]] const Settings& settings() const { return settings_; }

 private:
  friend struct detail::Attachments;
  Settings settings_;
  std::shared_ptr<const detail::Attachments> attachments_;
};

}  // namespace tailcov
