#pragma once

/// @file
/// The function that estimates a covariance matrix.

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// Estimates a covariance matrix by GPOET-IPSN, or by one of the rival methods.
///
/// `data` has an observation in each row and a variable in each column, and may be in host or
/// device memory. NaN marks a missing cell, which only IPSN allows. The labels appear in warnings
/// and errors, and are kept in the model.
[[nodiscard]] TAILCOV_FUNCTION Model fit(const MatrixView& data, const Options& options = {},
                                         const Context& context = {}, const Labels& labels = {});

}  // namespace tailcov
