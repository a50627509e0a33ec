#include "cuda/device/stream.hpp"

#include <algorithm>
#include <cstddef>
#include <thread>

namespace tailcov::detail::cuda {

int attribute(cudaDeviceAttr which) {
  int device = 0;
  check(cudaGetDevice(&device), "cudaGetDevice");
  int value = 0;
  check(cudaDeviceGetAttribute(&value, which, device), "cudaDeviceGetAttribute");
  return value;
}

Event::Event(unsigned flags) {
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, flags), "cudaEventCreate");
  event_.reset(event, [](cudaEvent_t handle) { ignore(cudaEventDestroy(handle)); });
}

void Event::record(const Stream& stream) const {
  check(cudaEventRecord(get(), stream.get()), "cudaEventRecord");
}

void Event::wait() const { check(cudaEventSynchronize(get()), "cudaEventSynchronize"); }

double Event::seconds_since(const Event& earlier) const {
  float milliseconds = 0;
  check(cudaEventElapsedTime(&milliseconds, earlier.get(), get()), "cudaEventElapsedTime");
  return milliseconds / 1e3;
}

Stream::Stream(cudaStream_t borrowed)
    : stream_(borrowed),
      longest_grid_(attribute(cudaDevAttrMaxGridDimX)),
      multiprocessors_(attribute(cudaDevAttrMultiProcessorCount)),
      longest_pitch_(attribute(cudaDevAttrMaxPitch)) {}

Stream::Stream() : Stream(nullptr) {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreate");
  owned_.reset(stream, [](cudaStream_t handle) { ignore(cudaStreamDestroy(handle)); });
  stream_ = stream;
}

Stream::~Stream() { ignore(cudaStreamSynchronize(stream_)); }

void Stream::wait() const { check(cudaStreamSynchronize(stream_), "cudaStreamSynchronize"); }

bool Stream::is_idle() const {
  const cudaError_t status = cudaStreamQuery(stream_);
  if (status == cudaErrorNotReady) {
    ignore(status);
    return false;
  }
  check(status, "cudaStreamQuery");
  return true;
}

void Stream::wait(const std::function<void()>& poll) const {
  for (; !is_idle(); std::this_thread::yield()) poll();
}

void Stream::wait_for(const Event& event) const {
  check(cudaStreamWaitEvent(stream_, event.get(), 0), "cudaStreamWaitEvent");
}

void Stream::start_copy(const void* from, void* to, std::int64_t bytes,
                        cudaMemcpyKind direction) const {
  check(cudaMemcpyAsync(to, from, bytes, direction, stream_), "cudaMemcpyAsync");
}

void Stream::copy(const Copy2D& lines, cudaMemcpyKind direction) const {
  const auto [from, from_pitch, to, to_pitch, bytes, count] = lines;
  if (bytes == 0 || count == 0) return;
  cudaError_t status = cudaSuccess;
  if (count == 1 || (from_pitch == bytes && to_pitch == bytes)) {
    status = cudaMemcpyAsync(to, from, bytes * count, direction, stream_);
  } else if (std::max(from_pitch, to_pitch) <= longest_pitch_) {
    status = cudaMemcpy2DAsync(to, to_pitch, from, from_pitch, bytes, count, direction, stream_);
  } else {
    for (Index line = 0; line < count && status == cudaSuccess; ++line) {
      status = cudaMemcpyAsync(static_cast<std::byte*>(to) + line * to_pitch,
                               static_cast<const std::byte*>(from) + line * from_pitch, bytes,
                               direction, stream_);
    }
  }
  if (direction != cudaMemcpyDeviceToDevice) wait();
  check(status, "cudaMemcpyAsync");
}

}  // namespace tailcov::detail::cuda
