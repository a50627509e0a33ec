#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "cuda/device/status.hpp"
#include "util/non_movable.hpp"
#include "util/sizes.hpp"

namespace tailcov::detail::cuda {

/// A property of the current device.
int attribute(cudaDeviceAttr which);

/// The arguments of a two-dimensional copy: `count` lines of `bytes` bytes, each starting a pitch
/// after the one before.
struct Copy2D {
  const void* from;
  std::int64_t from_pitch;
  void* to;
  std::int64_t to_pitch;
  std::int64_t bytes;
  Index count;
};

class Stream;

/// An event on the current device.
class Event {
 public:
  /// `flags` are those of cudaEventCreateWithFlags.
  explicit Event(unsigned flags = cudaEventDisableTiming);

  [[nodiscard]] cudaEvent_t get() const { return event_.get(); }
  void record(const Stream& stream) const;
  /// Blocks the host until the work before the last `record` is done, if there has been one.
  void wait() const;
  /// Both events must be complete, and made with timing.
  [[nodiscard]] double seconds_since(const Event& earlier) const;

 private:
  Owned<cudaEvent_t> event_;
};

/// A stream on the current device. Its destructor synchronises it.
///
/// A copy to or from the host is complete when `copy` returns, so queued work never refers to host
/// memory that may have been freed.
class Stream : NonMovable {
 public:
  /// Creates a non-blocking stream, which does not synchronise with the default stream.
  Stream();
  /// Borrows an existing stream.
  explicit Stream(cudaStream_t borrowed);
  ~Stream();

  [[nodiscard]] cudaStream_t get() const { return stream_; }
  /// The largest grid that has at most this many blocks for each multiprocessor.
  [[nodiscard]] Index max_blocks(Index per_multiprocessor) const {
    return std::min(longest_grid_, per_multiprocessor * multiprocessors_);
  }

  /// Lowers `max_blocks` to at most this many.
  void limit_grids(Index blocks) { longest_grid_ = std::min(longest_grid_, blocks); }

  /// Blocks the host until the stream's work is done.
  void wait() const;
  /// Whether it is done. This does not block.
  [[nodiscard]] bool is_idle() const;
  /// `wait`, but it calls `poll` again and again in the meantime.
  void wait(const std::function<void()>& poll) const;
  /// Makes this stream's later work wait for the event. The host does not block.
  void wait_for(const Event& event) const;

  /// Queues a copy to or from pinned memory, and does not wait for it.
  void start_copy(const void* from, void* to, std::int64_t bytes, cudaMemcpyKind direction) const;
  void copy(const Copy2D& lines, cudaMemcpyKind direction) const;

  template <class Value>
  void copy(const Value* from, Value* to, Index count, cudaMemcpyKind direction) const {
    const std::int64_t bytes = bytes_of<Value>(count);
    copy({from, bytes, to, bytes, bytes, 1}, direction);
  }

  template <class Value>
  [[nodiscard]] std::vector<std::remove_const_t<Value>> read(std::span<Value> values) const {
    std::vector<std::remove_const_t<Value>> result(values.size());
    copy(values.data(), result.data(), std::ssize(values), cudaMemcpyDeviceToHost);
    return result;
  }

  template <class Value>
  [[nodiscard]] Value read(const Value* value) const {
    Value result{};
    copy(value, &result, 1, cudaMemcpyDeviceToHost);
    return result;
  }

  template <class Value>
  void zero(std::span<Value> values) const {
    if (values.empty()) return;
    check(cudaMemsetAsync(values.data(), 0, values.size_bytes(), stream_), "cudaMemsetAsync");
  }

 private:
  cudaStream_t stream_;
  Index longest_grid_;
  Index multiprocessors_;
  std::int64_t longest_pitch_;
  Owned<cudaStream_t> owned_;
};

}  // namespace tailcov::detail::cuda
