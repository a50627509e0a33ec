#include "core/data/sample.hpp"

#include <algorithm>

#include "core/backend/arrays.hpp"
#include "core/data/check_values.hpp"
#include "core/data/set_aside.hpp"
#include "util/enum_names.hpp"
#include "util/locations.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {

std::vector<Index> incomplete_columns(const Sample& sample) {
  std::vector<Index> cols;
  for (std::size_t k = 0; k < sample.cols.size(); ++k) {
    if (sample.profiles[k].range.observed < std::ssize(sample.rows)) cols.push_back(sample.cols[k]);
  }
  return cols;
}

namespace {

// Any rule but `ZeroRows::keep` sets the rows of zeros aside.
Sample load_once(BackendView<DenseOps, ColumnOps> backend, const MatrixView& data,
                 const SampleRules& rules, const Labels& labels) {
  const Shard input = backend.comm().shard(data.cols());
  require_fit_shape(data.rows(), input.total);
  Sample sample{.input = input,
                .data = {.values = uploaded(backend, data)},
                .rows = all_indices(data.rows()),
                .own_cols = all_indices(data.cols())};
  sample.profiles = checked_profiles(backend, sample.data.values, input.first, labels);
  set_aside_unusable(backend, sample, rules);
  return sample;
}

bool are_zeros_ordinary(const Sample& sample) {
  return 2 * std::ranges::count_if(
                 sample.profiles,
                 [](const ColumnProfile& column) { return column.range.least == 0; }) >
         std::ssize(sample.profiles);
}

}  // namespace

Sample load_sample(BackendView<DenseOps, ColumnOps> backend, const MatrixView& data,
                   const SampleRules& rules, const Labels& labels) {
  if (Sample sample = load_once(backend, data, rules, labels);
      rules.zero_rows != ZeroRows::keep_if_ordinary || sample.zero_rows.empty() ||
      !are_zeros_ordinary(sample))
    return sample;
  SampleRules keeping = rules;
  keeping.zero_rows = ZeroRows::keep;
  return load_once(backend, data, keeping, labels);
}

void require_gaps_allowed(const Sample& sample, Method method, const Labels& labels) {
  if (traits_of(method).self_normalises || !sample.data.has_gaps()) return;
  throw DataError(
      fmt::format("{} cannot use data with missing cells (NaN), as in {}; use ipsn, or drop the "
                  "incomplete rows or columns (the reader's `drop_missing`)",
                  name_of(method), listed("column", labels.columns, incomplete_columns(sample))));
}

}  // namespace tailcov::detail
