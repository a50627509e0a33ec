#include "runtime/blas_threads.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <cstdint>
#include <limits>
#include <mutex>
#include <string_view>
#include <vector>

#include "runtime/limits.hpp"
#include "tailcov/error.hpp"
#include "util/text.hpp"

// Each is null unless that library is loaded.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
[[gnu::weak, gnu::visibility("default")]] int openblas_get_parallel();
[[gnu::weak, gnu::visibility("default")]] const char* openblas_get_config();
[[gnu::weak, gnu::visibility("default")]] int openblas_get_num_threads();
[[gnu::weak, gnu::visibility("default")]] void openblas_set_num_threads(int count);
[[gnu::weak, gnu::visibility("default")]] void* blas_memory_alloc(int position);
[[gnu::weak, gnu::visibility("default")]] void blas_memory_free(void* buffer);
[[gnu::weak, gnu::visibility("default")]] int MKL_Set_Num_Threads_Local(int count);
[[gnu::weak, gnu::visibility("default")]] std::int64_t bli_thread_get_num_threads();
[[gnu::weak, gnu::visibility("default")]] void bli_thread_set_num_threads(std::int64_t count);
}
// NOLINTEND(readability-identifier-naming)

namespace tailcov::detail {
namespace {

// The values of openblas_get_parallel.
constexpr int kSequentialOpenBlas = 0;
constexpr int kPthreadsOpenBlas = 1;

int most_callers() {
  if (openblas_get_parallel == nullptr) return std::numeric_limits<int>::max();
  const std::string_view config = openblas_get_config();
  // Before 0.3.28 a build with locks does not say so, and must be taken for one without.
  if (openblas_get_parallel() == kSequentialOpenBlas &&
      config.find("USE_LOCKING") == std::string_view::npos)
    return 1;
  // OpenBLAS has room for at least this many, whatever it was compiled for.
  int most = 50;
  constexpr std::string_view kKey = "MAX_THREADS=";
  if (const std::size_t at = config.find(kKey); at != std::string_view::npos)
    std::from_chars(config.data() + at + kKey.size(), config.data() + config.size(), most);
  return most;
}

// The OpenMP builds of 0.3.22 and 0.3.23 stop reading OpenMP's setting for the calling thread, once
// the application has called openblas_set_num_threads.
bool has_process_wide_threads() {
  if (openblas_get_parallel == nullptr || openblas_get_parallel() == kSequentialOpenBlas)
    return false;
  const std::string_view config = openblas_get_config();
  return openblas_get_parallel() == kPthreadsOpenBlas || config.starts_with("OpenBLAS 0.3.22") ||
         config.starts_with("OpenBLAS 0.3.23");
}

// Holds this many of OpenBLAS's buffers at once. It keeps them mapped for later calls.
void map_buffers(int count) {
  if (blas_memory_alloc == nullptr || blas_memory_free == nullptr) return;
  std::vector<void*> buffers(count);
  for (void*& buffer : buffers) buffer = blas_memory_alloc(0);
  for (void* buffer : buffers) blas_memory_free(buffer);
}

class ProcessBlas : NonMovable {
 public:
  static ProcessBlas& instance() {
    static ProcessBlas blas;
    return blas;
  }

  void add_user() {
    const std::scoped_lock lock(mutex_);
    if (users_++ > 0) return;
    if (is_process_wide_) {
      openblas_threads_ = openblas_get_num_threads();
      openblas_set_num_threads(1);
    }
    if (bli_thread_set_num_threads != nullptr) {
      blis_threads_ = bli_thread_get_num_threads();
      bli_thread_set_num_threads(1);
    }
  }

  void remove_user() {
    const std::scoped_lock lock(mutex_);
    if (--users_ > 0) return;
    if (is_process_wide_) openblas_set_num_threads(openblas_threads_);
    if (bli_thread_set_num_threads != nullptr) bli_thread_set_num_threads(blis_threads_);
  }

  // A buffer beyond the first may take only a third of what is left, so that another thread's
  // allocation cannot take its room meanwhile.
  void prepare_for(int threads) {
    if (openblas_get_parallel == nullptr) return;
    const std::scoped_lock lock(mutex_);
    const std::int64_t space = address_space_left();
    if (space == kUnlimited) {
      if (places_ < most_) set_places(most_, [] {});
      return;
    }
    if (buffers_ == 0 && space < kBlasBufferBytes) {
      throw MemoryError(
          fmt::format("OpenBLAS needs {} of address space, and the limit leaves {}",
                      byte_size(kBlasBufferBytes), byte_size(std::max<std::int64_t>(space, 0))),
          kBlasBufferBytes);
    }
    const auto buffers = static_cast<int>(std::clamp<std::int64_t>(
        std::min<std::int64_t>(users_ + threads, buffers_ + space / 3 / kBlasBufferBytes),
        std::max(buffers_, 1), most_));
    if (buffers == buffers_ && places_ == buffers) return;
    set_places(buffers, [&] { map_buffers(buffers); });
    buffers_ = buffers;
  }

  // A counting semaphore. std::counting_semaphore could not be reset after a fork.
  void enter() {
    for (int free = free_places_; free == 0 || !free_places_.compare_exchange_weak(free, free - 1);
         free = free_places_) {
      if (free == 0) free_places_.wait(0);
    }
  }

  void leave() {
    ++free_places_;
    free_places_.notify_one();
  }

 private:
  // A forked child has none of the threads that held the lock or a place.
  ProcessBlas() {
    pthread_atfork([] { instance().mutex_.lock(); }, [] { instance().mutex_.unlock(); },
                   [] {
                     instance().mutex_.unlock();
                     instance().free_places_ = instance().places_;
                   });
  }
  ~ProcessBlas() = default;

  // Waits until no thread is inside BLAS, runs `work`, and then admits this many. The mutex must be
  // held.
  template <class Work>
  void set_places(int places, Work work) {
    for (int taken = 0; taken < places_; ++taken) enter();
    work();
    free_places_ = places_ = places;
    free_places_.notify_all();
  }

  bool is_process_wide_ = has_process_wide_threads();
  int most_ = most_callers();
  int places_ = most_;
  std::atomic<int> free_places_ = places_;
  // How many of OpenBLAS's buffers are known to be mapped.
  int buffers_ = 0;
  std::mutex mutex_;
  int users_ = 0;
  int openblas_threads_ = 0;
  std::int64_t blis_threads_ = 0;
};

}  // namespace

// A BLAS built on OpenMP reads the calling thread's OpenMP thread count. MKL_NUM_THREADS would
// override that, and MKL's own setting for the thread overrides both.
SerialBlas::SerialBlas() : openmp_threads_(omp_get_max_threads()) {
  ProcessBlas::instance().add_user();
  omp_set_num_threads(1);
  if (MKL_Set_Num_Threads_Local != nullptr) mkl_threads_ = MKL_Set_Num_Threads_Local(1);
}

SerialBlas::~SerialBlas() {
  if (MKL_Set_Num_Threads_Local != nullptr) MKL_Set_Num_Threads_Local(mkl_threads_);
  // This may change OpenMP's setting, so it comes first.
  ProcessBlas::instance().remove_user();
  omp_set_num_threads(openmp_threads_);
}

void prepare_blas_for(int threads) { ProcessBlas::instance().prepare_for(threads); }

BlasCall::BlasCall() { ProcessBlas::instance().enter(); }

BlasCall::~BlasCall() { ProcessBlas::instance().leave(); }

}  // namespace tailcov::detail
