#include "threads.hpp"

#include <chrono>
#include <thread>

namespace tailcov::python {
namespace {

// The interpreter belongs to the whole process, and so does this. The GIL guards it.
struct Calls {
  int running = 0;
  std::optional<std::thread::id> exiting_thread;
};

Calls& calls() {
  static Calls state;
  return state;
}

void wait_for_calls() {
  calls().exiting_thread = std::this_thread::get_id();
  while (calls().running > 0) {
    const nb::gil_scoped_release release;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

}  // namespace

WithoutGil::WithoutGil() {
  if (must_exit()) nb::raise_python_error();
  ++calls().running;
  release_.emplace();
}

WithoutGil::~WithoutGil() {
  release_.reset();
  --calls().running;
}

bool must_exit() {
  if (calls().exiting_thread.value_or(std::this_thread::get_id()) == std::this_thread::get_id())
    return false;
  PyErr_SetNone(PyExc_SystemExit);
  return true;
}

// A forked child has none of the other threads.
void register_exit_hook() {
  nb::module_::import_("atexit").attr("register")(nb::cpp_function(wait_for_calls));
  nb::module_::import_("os").attr("register_at_fork")(nb::arg("after_in_child") =
                                                          nb::cpp_function([] { calls() = {}; }));
}

}  // namespace tailcov::python
