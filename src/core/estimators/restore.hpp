#pragma once

#include "core/data/sample.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Expands a model of the sample to all of the input's rows and columns, and records in its summary
/// what was set aside or missing. `rows` is the input's number of rows.
/// - A row that was set aside gets xi = 0.
/// - A constant column gets its value as its mean, and zero variance.
/// - A column with too few values gets their mean, a positive variance, and no correlations. One
/// with no
///   values gets zero variance.
void restore_set_aside(const Communicator& comm, const Sample& sample, Index rows,
                       ModelParts& parts);

}  // namespace tailcov::detail
