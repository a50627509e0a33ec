#pragma once

#include <nanobind/nanobind.h>

namespace tailcov::python {

/// Adds `portfolio`, `backtest`, `optimize`, `risk` and `universe` to the module.
void bind_portfolios(nanobind::module_& module);

}  // namespace tailcov::python
