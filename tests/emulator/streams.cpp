// Emulates streams and events. Queued work runs as late as CUDA's rules allow, which exposes a
// missing wait. Vector clocks record what each operation is known to follow, for races.cpp.

#include <algorithm>
#include <deque>
#include <map>
#include <memory>
#include <utility>

#include "emulator/machine.hpp"
#include "emulator/races.hpp"

// NOLINTBEGIN(readability-identifier-naming, misc-use-internal-linkage): CUDA declares these.
struct CUstream_st {
  int device = 0;
  std::uint32_t number = 0;
  std::deque<std::pair<tailcov::emulator::Operation, std::function<void()>>> queue{};
  std::int64_t started = 0;
  // What is complete when the last operation in the queue is.
  tailcov::emulator::VectorClock clock{};
};

struct CUevent_st {
  int device = 0;
  // The time at which it was reached. It is null for an event without timing.
  std::shared_ptr<double> milliseconds{};
  std::shared_ptr<CUstream_st> stream{};
  std::int64_t position = 0;
  tailcov::emulator::VectorClock clock{};
};
// NOLINTEND(readability-identifier-naming, misc-use-internal-linkage)

namespace tailcov::emulator {
namespace {

// A device's default stream is under a null handle.
using Streams = std::map<std::pair<int, cudaStream_t>, std::shared_ptr<CUstream_st>>;

Streams& streams() { return lasting<Streams>(); }

// The numbers of the last stream and operation, and what the host has waited for.
struct Order {
  std::uint32_t streams = 0;
  std::uint32_t operations = 0;
  VectorClock host;
};

Order& order() { return lasting<Order>(); }

void merge(const VectorClock& from, VectorClock& to) {
  for (auto& [stream, last] : to) {
    if (const auto other = from.find(stream); other != from.end())
      last = std::max(last, other->second);
  }
}

std::shared_ptr<CUstream_st> new_stream() {
  order().host[++order().streams] = 0;
  return std::make_shared<CUstream_st>(current_device(), order().streams);
}

// Null for all three names of the default stream.
cudaStream_t canonical(cudaStream_t stream) {
  return stream == cudaStreamLegacy || stream == cudaStreamPerThread ? nullptr : stream;
}

int device_of_stream(cudaStream_t stream) {
  return canonical(stream) != nullptr ? stream->device : current_device();
}

std::shared_ptr<CUstream_st> find(cudaStream_t stream) {
  make_context();
  const Streams::key_type key{current_device(), canonical(stream)};
  if (key.second == nullptr && !streams().contains(key)) streams()[key] = new_stream();
  require(streams().contains(key), "a stream is not a live one of the current device");
  return streams()[key];
}

// What the stream's next operation follows: its earlier ones, and all that the host has waited for.
VectorClock clock_of(const CUstream_st& stream) {
  VectorClock clock = order().host;
  merge(stream.clock, clock);
  return clock;
}

std::int64_t end_of(const CUstream_st& stream) { return stream.started + std::ssize(stream.queue); }

void run_until(CUstream_st& stream, std::int64_t position) {
  if (stream.started >= position) return;
  const DeviceAccess access;
  while (stream.started < position) {
    const auto [operation, work] = std::move(stream.queue.front());
    stream.queue.pop_front();
    ++stream.started;
    ++machine().milliseconds;
    enter_operation(&operation);
    work();
    enter_operation(nullptr);
  }
}

// The host waits for a stream's work up to a position, at which its clock was `clock`.
void wait_until(CUstream_st& own, std::int64_t position, const VectorClock& clock) {
  const Schedule schedule = machine().settings.schedule;
  if (schedule == Schedule::reversed ||
      (schedule == Schedule::shuffled && machine().random() % 2 == 0)) {
    for (const auto& [key, other] : streams()) {
      if (other.get() != &own) run_until(*other, end_of(*other));
    }
  }
  run_until(own, position);
  merge(clock, order().host);
}

}  // namespace

void enqueue(cudaStream_t stream, std::function<void()> work) {
  CUstream_st& own = *find(stream);
  own.clock = clock_of(own);
  own.clock[own.number] = ++order().operations;
  own.queue.emplace_back(Operation{order().operations, own.number, own.clock}, std::move(work));
}

void run_now(cudaStream_t stream) {
  CUstream_st& own = *find(stream);
  wait_until(own, end_of(own), own.clock);
}

void synchronise(cudaStream_t stream) {
  ++machine().counts.waits;
  run_now(stream);
}

void synchronise_device() {
  make_context();
  ++machine().counts.waits;
  for (const auto& [key, stream] : streams()) {
    if (key.first == current_device()) wait_until(*stream, end_of(*stream), stream->clock);
  }
}

Blocking::Blocking(cudaStream_t stream) : call_("Thrust") {
  require(take_last_error() == cudaSuccess,
          "Thrust would report an earlier call's failure as its own");
  synchronise(stream);
}

std::int64_t queued_work() {
  std::int64_t count = 0;
  for (const auto& [key, stream] : streams()) count += std::ssize(stream->queue);
  return count;
}

}  // namespace tailcov::emulator

using namespace tailcov::emulator;

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorMemoryAllocation);
  require(flags == cudaStreamNonBlocking, "only streams that ignore the default one are emulated");
  const auto created = new_stream();
  *stream = created.get();
  streams()[{current_device(), *stream}] = created;
  ++machine().live_handles;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const Call call;
  require(stream != nullptr, "the default stream is destroyed");
  const auto destroyed = find(stream);
  require(destroyed->queue.empty(), "a stream is destroyed with work that nothing waited for");
  order().host.erase(destroyed->number);
  streams().erase({current_device(), stream});
  --machine().live_handles;
  return cudaSuccess;
}

// Any stream may be waited for, from any device. A failure comes after its work, as a kernel's
// does.
cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const Call call(__func__);
  const int caller = std::exchange(current_device(), device_of_stream(stream));
  synchronise(stream);
  current_device() = caller;
  return call.fails() ? failure(cudaErrorLaunchFailure) : cudaSuccess;
}

// The stream is never found busy, so a loop that polls it counts as one wait.
cudaError_t cudaStreamQuery(cudaStream_t stream) {
  const Call call(__func__);
  synchronise(stream);
  return call.fails() ? failure(cudaErrorLaunchFailure) : cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorMemoryAllocation);
  *event = new CUevent_st{.device = current_device()};
  if ((flags & cudaEventDisableTiming) == 0) (*event)->milliseconds = std::make_shared<double>();
  ++machine().live_handles;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  const Call call;
  delete event;
  --machine().live_handles;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  if (device_of_stream(stream) != event->device) return failure(cudaErrorInvalidResourceHandle);
  if (event->milliseconds)
    enqueue(stream, [time = event->milliseconds] { *time = machine().milliseconds; });
  event->stream = find(stream);
  event->position = end_of(*event->stream);
  event->clock = clock_of(*event->stream);
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  const Call call(__func__);
  ++machine().counts.waits;
  if (event->stream) wait_until(*event->stream, event->position, event->clock);
  return call.fails() ? failure(cudaErrorLaunchFailure) : cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  for (cudaEvent_t event : {start, end}) {
    require(event->milliseconds && event->stream && event->stream->started >= event->position,
            "an event has no timing, or has not been reached");
  }
  *milliseconds = static_cast<float>(*end->milliseconds - *start->milliseconds);
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  const Call call(__func__);
  if (call.fails()) return failure(cudaErrorUnknown);
  require(event->stream != nullptr, "a stream waits for an event that was never recorded");
  enqueue(stream, [recorded = *event] { run_until(*recorded.stream, recorded.position); });
  merge(event->clock, find(stream)->clock);
  return cudaSuccess;
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
