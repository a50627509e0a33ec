#pragma once

#include <vector>

#include "core/backend/backend_view.hpp"
#include "core/data/masked_data.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// The input of a fit, less the rows and columns that cannot be fitted, and a record of what was
/// set aside. All indices refer to the input.
struct Sample {
  struct Constant {
    Index col;
    double value;
  };

  /// A column with too few values to fit, and the moments of those that it has.
  struct SparseColumn {
    Index col;
    Index observed;
    double mean;
    /// The sum of squared deviations from the mean.
    double squares;
  };

  /// The range of the input's columns that this rank was given.
  Shard input;
  MaskedData data;
  /// The input's index of each row of `data`.
  std::vector<Index> rows;
  /// The index of each column of `data`, counted from `input.first`.
  std::vector<Index> own_cols;

  /// The kept columns of all ranks together, and the profile of each.
  std::vector<Index> cols{};
  std::vector<ColumnProfile> profiles{};

  /// What was set aside, on all ranks. A "sparse" row or column has too few observed values.
  std::vector<Index> zero_rows{};
  std::vector<Index> sparse_rows{};
  std::vector<SparseColumn> sparse_columns{};
  std::vector<Constant> constants{};
};

/// What becomes of rows in which every value is 0.
enum class ZeroRows : std::uint8_t {
  /// They are holidays, which would form a false factor.
  set_aside,
  keep,
  /// They are observations if 0 is the least value of most columns even without them, as with
  /// rainfall or counts. Otherwise they are holidays.
  keep_if_ordinary
};

/// A row or column with fewer values than this, and under half of its length, is set aside.
constexpr Index kMinValues = 20;

struct SampleRules {
  ZeroRows zero_rows = ZeroRows::keep_if_ordinary;
  bool keeps_constant_columns = false;
  /// It takes the place of `kMinValues` for columns.
  Index min_column_values = kMinValues;
};

/// Uploads and checks the data, and sets aside what cannot be fitted. Throws `DataError` if too
/// little remains.
Sample load_sample(BackendView<DenseOps, ColumnOps> backend, const MatrixView& data,
                   const SampleRules& rules, const Labels& labels = {});

/// Throws `DataError` if the sample has gaps, and the method cannot use such data.
void require_gaps_allowed(const Sample& sample, Method method, const Labels& labels);

/// The input's indices of the kept columns that have a missing cell.
std::vector<Index> incomplete_columns(const Sample& sample);

}  // namespace tailcov::detail
