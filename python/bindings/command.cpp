#include "command.hpp"

#include "cli/commands.hpp"
#include "tables.hpp"
#include "threads.hpp"

namespace tailcov::python {

void bind_command(nb::module_& module) {
  module.def("run_command", [](const nb::list& words, nb::handle convert) {
    std::vector<const char*> arguments;
    for (const nb::handle word : words) arguments.push_back(nb::cast<nb::bytes>(word).c_str());
    return without_gil([&] {
      return cli::run_command(static_cast<int>(arguments.size()), arguments.data(),
                              other_formats(convert));
    });
  });
}

}  // namespace tailcov::python
