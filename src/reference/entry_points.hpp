#pragma once

// The reference's versions of the public functions of the same names, with no Eigen in their
// signatures. `data` is in host memory, and has been checked. For `fit` and `count_factors`, its
// unusable rows and columns have also been set aside.

#include "core/estimators/estimate.hpp"
#include "linalg/block.hpp"
#include "runtime/runtime.hpp"
#include "tailcov/model.hpp"
#include "tailcov/statistics.hpp"

namespace tailcov::detail::reference {

/// Throws `MemoryError` unless the data and the reference's dense temporaries fit the budget.
void require_memory(Runtime& runtime, Index rows, Index cols);

Estimate fit(Runtime& runtime, ConstBlock data, const Options& options);
Index count_factors(Runtime& runtime, ConstBlock data, const Options& options);
HuberMeans huber_means(Runtime& runtime, ConstBlock data, const HuberLevel& level, double z);
Matrix spatial_kendall(Runtime& runtime, ConstBlock data);
Eigenpairs spatial_kendall_eigenpairs(Runtime& runtime, ConstBlock data, Index count);

}  // namespace tailcov::detail::reference
