#pragma once

// The pages that `write_report` writes, for the command, which adds what it knows of the input.

#include "io/report/document.hpp"
#include "tailcov/portfolio.hpp"

namespace tailcov::detail {

Document page_of(const Model& model, const MatrixView& data, const Context& context);
Document page_of(const Backtest& backtest);

}  // namespace tailcov::detail
