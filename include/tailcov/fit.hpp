#pragma once

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// The GPOET-IPSN estimate, or a rival's, from `data`, whose rows are observations and whose
/// columns are variables. NaN marks a missing cell, which IPSN alone can do without. The labels
/// appear in warnings and errors, and stay with the model.
[[nodiscard]] TAILCOV_API Model fit(const MatrixView& data, const Options& options = {},
                                    const Context& context = {}, const Labels& labels = {});

}  // namespace tailcov
