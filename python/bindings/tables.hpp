#pragma once

#include "arguments.hpp"
#include "io/read_table.hpp"

namespace tailcov::python {

/// The reader's hook for `convert(path, dataset)`, which returns None, delimited text as bytes, the
/// parts of a data frame, or the text of an error. The caller keeps `convert` alive.
detail::OtherFormats other_formats(nb::handle convert);

/// Adds `read_tables` and `arrange_frame`.
void bind_tables(nb::module_& module);

}  // namespace tailcov::python
