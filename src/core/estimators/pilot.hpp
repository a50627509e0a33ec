#pragma once

// Steps that the rivals of IPSN share. Each method scales its centred data into a matrix X whose
// pilot estimate, X'X / n, has trace p.

#include <vector>

#include "core/statistics/eigenbasis.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// ZL11's estimate of xi, |y_t| / sqrt(p), from the centred rows' squared norms.
std::vector<double> xi_from_norms(std::vector<double> squared_norms, Index cols);

/// A rival's X: divides all of the centred data by one number, to trace p. Sets the scale and xi in
/// `parts`.
void standardise(BackendView<ColumnOps> backend, Array& centred, ModelParts& parts);

/// Subtracts the plain column means, stores them in `parts`, and then calls `standardise`.
void centre_and_standardise(BackendView<DenseOps, ColumnOps> backend, Array& data,
                            ModelParts& parts);

}  // namespace tailcov::detail
