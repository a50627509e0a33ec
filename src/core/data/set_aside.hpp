#pragma once

#include "core/data/sample.hpp"

namespace tailcov::detail {

/// Removes from `sample.data` the rows of zeros, the constant columns, and the rows and columns
/// with too few values, and lists them in the sample. It also sets the mask of missing cells.
/// Throws `DataError` if too little remains. `sample.profiles` must describe the data on entry.
void set_aside_unusable(BackendView<DenseOps, ColumnOps> backend, Sample& sample,
                        const SampleRules& rules);

/// Whether a column with this range is constant but for rounding, as the returns of cash are.
bool differ_by_rounding(double least, double most);

}  // namespace tailcov::detail
