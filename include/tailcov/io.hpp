#pragma once

// Files, as docs/data.md describes them. A file takes its name only once it is whole, so a failure
// leaves an earlier one as it was.

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/read_options.hpp"

namespace tailcov {

struct Table {
  /// An observation in each row, and NaN in the missing cells.
  MatrixView values{};
  /// Dates are written as 2024-01-31, and ascend.
  Labels labels{};
  /// Keeps the memory behind `values` alive.
  std::shared_ptr<const void> storage{};
  /// What the reader understood, in a line for each file.
  std::string description{};
  std::vector<std::string> warnings{};
};

/// Reads delimited text or .npy, gzipped or not, told apart by content. "-" is standard input.
[[nodiscard]] TAILCOV_API Table read_table(const std::filesystem::path& path,
                                           const ReadOptions& options = {},
                                           const Context& context = {});

/// Reads several files, and joins them by date.
[[nodiscard]] TAILCOV_API Table read_tables(std::span<const std::filesystem::path> paths,
                                            const ReadOptions& options = {},
                                            const Context& context = {});

/// Writes .csv, .npy or .mtx, by the path's extension. Only CSV keeps the labels.
TAILCOV_API void write_table(const std::filesystem::path& path, const MatrixView& values,
                             const Labels& labels = {});

/// The same for one column, which .npy stores with one dimension.
TAILCOV_API void write_vector(const std::filesystem::path& path, std::span<const double> values,
                              const Labels& labels = {});

/// Writes Matrix Market's symmetric coordinate form.
TAILCOV_API void write_sparse(const std::filesystem::path& path, const SparseMatrix& matrix);

/// Writes an .npz that `numpy.load` opens.
TAILCOV_API void save_model(const std::filesystem::path& path, const Model& model);

[[nodiscard]] TAILCOV_API Model load_model(const std::filesystem::path& path,
                                           const Context& context = {});

}  // namespace tailcov
