#include "emulator/machine.hpp"

#include <cstdlib>
#include <iostream>
#include <map>
#include <sstream>
#include <utility>

namespace tailcov::emulator {
namespace {

cudaError_t& last_error() {
  thread_local cudaError_t status = cudaSuccess;
  return status;
}

// Prints the counts when the process ends, even if it never used the GPU.
class CountPrinter {
 public:
  CountPrinter() = default;
  CountPrinter(const CountPrinter&) = delete;
  CountPrinter& operator=(const CountPrinter&) = delete;

  ~CountPrinter() {
    if (!machine().settings.prints_counts) return;
    const Counts& counts = machine().counts;
    std::cerr << R"({"launches": )" << counts.launches << R"(, "waits": )" << counts.waits
              << R"(, "handles": )" << counts.handles << R"(, "allocations": )"
              << counts.allocations << R"(, "bytes_up": )" << counts.bytes_up
              << R"(, "bytes_down": )" << counts.bytes_down << "}\n";
  }
};

const CountPrinter count_printer;

}  // namespace

Settings initial_settings() {
  const std::map<std::string, Fault> faults{{"wrong-bytes", Fault::wrong_bytes},
                                            {"wrong-mma", Fault::wrong_mma},
                                            {"wrong-cublas", Fault::wrong_cublas},
                                            {"slow-mma", Fault::slow_mma}};
  Settings settings;
  const char* text = std::getenv("TAILCOV_EMULATOR");  // NOLINT(concurrency-mt-unsafe)
  std::istringstream words(text != nullptr ? text : "");
  for (std::string word; words >> word;) {
    if (word == "many-multiprocessors") {
      settings.multiprocessors = 16;
    } else if (word == "four-gpus") {
      settings.devices = 4;
    } else if (word == "forward") {
      settings.schedule = Schedule::forward;
    } else if (word == "reversed") {
      settings.schedule = Schedule::reversed;
    } else if (word == "turing") {
      settings.compute_capability = 75;
    } else if (word == "no-driver") {
      settings.driver_version = 0;
    } else if (word == "no-libraries") {
      settings.has_libraries = false;
    } else if (word == "count") {
      settings.prints_counts = true;
    } else if (faults.contains(word)) {
      settings.fault = faults.at(word);
    } else {
      violation("TAILCOV_EMULATOR has the unknown word " + word);
    }
  }
  return settings;
}

Machine& machine() { return lasting<Machine>(); }

int& current_device() {
  thread_local int device = 0;
  return device;
}

bool& has_context() {
  thread_local bool has = false;
  return has;
}

void make_context() {
  has_context() = true;
  machine().counts.contexts.insert(current_device());
}

void configure(const Settings& settings) {
  const Call call;
  machine().settings = settings;
  machine().counts = {};
}

Counts counts() {
  const Call call;
  return machine().counts;
}

std::int64_t outstanding() {
  const Call call;
  return machine().live_handles + std::ssize(machine().peers) + live_allocations() + queued_work();
}

void violation(const std::string& what) {
  std::cerr << "emulator: " << what << '\n';
  std::abort();
}

Call::Call(const char* name) : fails_(machine().counts.calls++ == machine().settings.failing_call) {
  if (fails_) machine().counts.failed_call = name;
}

cudaError_t failure(cudaError_t status) { return last_error() = status; }

cudaError_t take_last_error() { return std::exchange(last_error(), cudaSuccess); }

}  // namespace tailcov::emulator
