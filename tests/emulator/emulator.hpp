#pragma once

// A GPU on the CPU, for tests: CUDA's runtime, cuBLAS and cuSOLVER behind their real headers.
//
// It is stricter than a GPU. What CUDA leaves undefined ends the process with "emulator: ...", or
// with a fault. docs/emulator.md says what it checks and what it cannot.

#include <cstdint>
#include <limits>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace tailcov::emulator {

/// The order in which blocks, warps and lanes run. It also applies to streams: when the host waits
/// for one, `forward` runs no other, `reversed` runs all others first, and `shuffled` chooses at
/// random.
enum class Schedule : std::uint8_t { forward, reversed, shuffled };

enum class Fault : std::uint8_t {
  none,
  /// The int8 products are wrong: all of them, those of mma.sync, or those of cuBLAS.
  wrong_bytes,
  wrong_mma,
  wrong_cublas,
  /// cuBLAS says that it does not support int8 products.
  refused_bytes,
  /// mma.sync is slow, by the clock that events read. Otherwise all queued work takes the same
  /// time.
  slow_mma,
  no_convergence,
  bad_argument
};

struct Settings {
  /// 0 for no driver.
  int driver_version = 13'000;
  int devices = 2;
  int compute_capability = 80;
  int multiprocessors = 2;
  bool has_libraries = true;
  bool has_memory_pools = true;
  std::int64_t memory = std::int64_t{8} << 30;
  int largest_grid = std::numeric_limits<int>::max();
  int longest_pitch = std::numeric_limits<int>::max();
  /// cuSOLVER refuses an eigenproblem of a higher order.
  int largest_eigenproblem = 32'768;
  Schedule schedule = Schedule::shuffled;
  Fault fault = Fault::none;
  /// The call with this number fails. Calls that release something have no number.
  std::int64_t failing_call = -1;
  /// Every launch on this GPU fails.
  int failing_device = -1;
  bool has_peer_access = true;
  /// Whether to print the counts when the process ends.
  bool prints_counts = false;
};

struct Counts {
  std::int64_t calls = 0;
  std::string failed_call{};
  /// Launches of the library's own kernels.
  std::int64_t launches = 0;
  /// The same, for each GPU that had any.
  std::map<int, std::int64_t> launches_on{};
  /// The GPUs on which the process would have needed a context.
  std::set<int> contexts{};
  /// Calls in which the host would wait for the device.
  std::int64_t waits = 0;
  /// The cuBLAS and cuSOLVER handles that were created.
  std::int64_t handles = 0;
  std::int64_t allocations = 0;
  std::int64_t bytes_up = 0;
  std::int64_t bytes_down = 0;
  /// Between two GPUs: with peer access, and through the host.
  std::int64_t bytes_direct = 0;
  std::int64_t bytes_staged = 0;
  std::int64_t library_loads = 0;
  std::int64_t eigenproblems = 0;
  /// cuBLAS's int8 products, and its batches of double ones.
  std::int64_t byte_products = 0;
  std::int64_t batched_products = 0;
  /// The executions of mma.sync by a warp.
  std::int64_t mma_instructions = 0;
  /// The matrices of ldmatrix in which two rows share a bank.
  std::int64_t bank_conflicts = 0;
  /// The bytes of device memory that cp.async has read.
  std::int64_t async_copy_bytes = 0;
  /// The bytes of device memory that kernels have read and written in other ways. They are counted
  /// only if `finds_races()`.
  std::int64_t kernel_reads = 0;
  std::int64_t kernel_writes = 0;
  /// NVTX's ranges: a name for each push, and "" for each pop.
  std::vector<std::string> marks{};
};

/// The first settings come from the words in TAILCOV_EMULATOR, which docs/emulator.md lists.
Settings initial_settings();
/// Changes the settings, and resets the counts.
void configure(const Settings& settings);
Counts counts();

/// Whether this build sees the kernels' loads and stores. One with a sanitizer does not.
bool finds_races();

/// Allocations, streams, events and handles that have not been released, and work not yet run.
std::int64_t outstanding();

}  // namespace tailcov::emulator
