#pragma once

#include "arguments.hpp"

namespace tailcov::python {

/// Adds `run_command(words, convert)`, which runs the `tailcov` command and returns its exit
/// status. `convert` is as for `other_formats`.
void bind_command(nb::module_& module);

}  // namespace tailcov::python
