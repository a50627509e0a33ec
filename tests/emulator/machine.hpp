#pragma once

// What the emulator's source files share. A GPU belongs to the whole process, so this state is
// global. Every emulated API function holds a `Call`, and everything else here requires that one is
// held.

#include <cuda_runtime_api.h>

#include <array>
#include <cstddef>
#include <functional>
#include <mutex>
#include <random>
#include <string>

#include "emulator/emulator.hpp"

struct CUmemPoolHandle_st {  // NOLINT(readability-identifier-naming): CUDA declares it.
  int device;
};

namespace tailcov::emulator {

/// The one object of this type. It is never destroyed, since a static `Context` releases its
/// resources while the process ends.
template <class State>
State& lasting() {
  static auto* const state = new State;
  return *state;
}

// machine.cpp

struct Machine {
  Settings settings = initial_settings();
  Counts counts{};
  std::int64_t live_handles = 0;
  /// Each GPU whose pool another may reach, and that other.
  std::set<std::pair<int, int>> peers{};
  /// The clock that events read.
  double milliseconds = 0;
  std::mt19937_64 random{1};  // NOLINT(bugprone-random-generator-seed): a failure must repeat.
  std::recursive_mutex mutex{};
};

Machine& machine();
int& current_device();
/// Whether the calling thread has a context, which is then that of its current device.
bool& has_context();
/// What CUDA's runtime does before any work on the current device.
void make_context();

[[noreturn]] void violation(const std::string& what);

inline void require(bool holds, const char* otherwise) {
  if (!holds) violation(otherwise);
}

class Call {
 public:
  /// A call that releases something, which is never made to fail.
  Call() = default;
  explicit Call(const char* name);

  /// Whether this is the call that the settings make fail.
  [[nodiscard]] bool fails() const { return fails_; }

 private:
  std::scoped_lock<std::recursive_mutex> lock_{machine().mutex};
  bool fails_ = false;
};

/// Keeps a failure for `cudaGetLastError`, and returns it.
cudaError_t failure(cudaError_t status);
cudaError_t take_last_error();

// memory.cpp

/// Null if the device is full. It holds NaN, and cannot be touched until `admit`.
void* reserve(std::size_t bytes);
void admit(void* address);
/// After this, passing the memory to any call is an error.
void retire(void* address);
void unmap(void* address);
std::int64_t free_memory();
std::int64_t live_allocations();

/// Whether the address is in a page of a device allocation, even one that is about to be freed.
bool is_device_page(const void* address);
/// -1 for the host's memory.
int device_of(const void* address);
/// These bytes must lie within one allocation of the current device, or all on the host.
void require_on_device(const void* first, std::size_t bytes, const char* what);
void require_on_host(const void* first, const char* what);
/// No word of a kernel's argument may point into host or freed memory.
void check_argument(const void* argument, std::size_t bytes);

/// Device memory can be touched only while one of these lives.
class DeviceAccess {
 public:
  DeviceAccess();
  DeviceAccess(const DeviceAccess&) = delete;
  DeviceAccess& operator=(const DeviceAccess&) = delete;
  ~DeviceAccess();
};

bool has_device_access();

// streams.cpp

/// The work runs when something waits for it, and not before.
void enqueue(cudaStream_t stream, std::function<void()> work);
/// The host waits for the stream, or for all streams of the current device.
void synchronise(cudaStream_t stream);
void synchronise_device();
/// Runs the stream's work, with no wait to be counted.
void run_now(cudaStream_t stream);
std::int64_t queued_work();

/// A call that works on device memory at once, after the stream's earlier work.
class Blocking {
 public:
  explicit Blocking(cudaStream_t stream);
  [[nodiscard]] bool fails() const { return call_.fails(); }

 private:
  Call call_;
  DeviceAccess access_;
};

// simt.cpp

constexpr unsigned kLanes = 32;

void run_grid(unsigned blocks, unsigned threads, std::size_t shared_bytes,
              const std::function<void()>& kernel);

/// What one lane passes to an instruction of the whole warp.
using Registers = std::array<std::uint32_t, 6>;
/// Waits until all lanes of the warp have reached this line, and returns what each has passed. The
/// result is valid until the calling lane's next exchange.
const std::array<Registers, kLanes>& warp_exchange(const Registers& own, unsigned line);

// ptx.cpp

/// Gives a block that is about to start this much dynamic shared memory, filled with rubbish.
void start_block(std::size_t shared_bytes);

}  // namespace tailcov::emulator
