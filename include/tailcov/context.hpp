#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace tailcov {

/// `reference` is the method typed out with dense matrices: slow, and there to check the others.
enum class BackendKind : std::uint8_t { automatic, cpu, cuda, reference };

/// The vector code of the CPU back end.
enum class InstructionSet : std::uint8_t { automatic, portable, avx2, avx512_vnni };

/// Whether this build and this processor can run the instruction set.
[[nodiscard]] bool is_supported(InstructionSet instructions);

struct Progress {
  std::string_view step;
  /// How much of this step is done, from 0 to 1.
  double fraction = 0;
};

/// Where and within what limits to compute. Threads and memory never change a result.
class Context {
 public:
  struct Settings {
    BackendKind backend = BackendKind::automatic;
    InstructionSet instructions = InstructionSet::automatic;
    /// 0 takes OpenMP's default for the calling thread.
    int threads = 0;
    /// The most that one call may allocate, in bytes; the caller's input is not counted.
    /// 0 takes nine tenths of the machine's memory, or of the job's cgroup limit.
    std::int64_t memory_budget = 0;
    /// Called on the calling thread, at each step and several times a second within it.
    /// Returning false ends the call with `Cancelled`.
    std::function<bool(const Progress&)> progress{};
  };

  Context();
  explicit Context(Settings settings);

  /// The settings in force: none is `automatic` or 0.
  [[nodiscard]] const Settings& settings() const { return settings_; }

 private:
  Settings settings_;
};

}  // namespace tailcov
