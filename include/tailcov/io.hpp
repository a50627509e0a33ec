#pragma once

/// @file
/// Reading data, and saving tables and models; docs/data.md describes the formats. An output is
/// given its name only once it is complete, so a failure leaves any earlier file as it was.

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

/// Data that has been read from files.
struct Table {
  /// An observation in each row, and NaN in the missing cells.
  MatrixView values{};
  /// The names of the rows and columns, if the file has them. Dates are rewritten as 2024-01-31,
  /// and ascend.
  Labels labels{};
  /// Keeps the memory behind `values` alive.
  std::shared_ptr<const void> storage{};
  /// What the reader understood, in a line for each file.
  std::string description{};
  /// What the reader found suspect, such as values that look like prices.
  std::vector<std::string> warnings{};
};

/// Reads delimited text, .npy, Matrix Market or SciPy's sparse .npz, gzipped or not; or HDF5, which
/// includes h5ad, 10x's .h5 and NetCDF-4. The format is recognised by content, and "-" is standard
/// input.
[[nodiscard]] TAILCOV_FUNCTION Table read_table(const std::filesystem::path& path,
                                                const ReadOptions& options = {},
                                                const Context& context = {});

/// Reads several files, and joins them by date.
[[nodiscard]] TAILCOV_FUNCTION Table read_tables(std::span<const std::filesystem::path> paths,
                                                 const ReadOptions& options = {},
                                                 const Context& context = {});

/// Writes .csv, .npy or .mtx, by the path's extension. Only CSV keeps the labels.
TAILCOV_FUNCTION void write_table(const std::filesystem::path& path, const MatrixView& values,
                                  const Labels& labels = {});

/// `write_table` for a single column, which .npy stores with one dimension.
TAILCOV_FUNCTION void write_vector(const std::filesystem::path& path,
                                   std::span<const double> values, const Labels& labels = {});

/// Writes a sparse matrix in Matrix Market's symmetric coordinate form.
TAILCOV_FUNCTION void write_sparse(const std::filesystem::path& path, const SparseMatrix& matrix);

/// Saves a model as an .npz archive, which `numpy.load` can open too.
TAILCOV_FUNCTION void save_model(const std::filesystem::path& path, const Model& model);

/// Opens a model that this release or any earlier one has saved.
[[nodiscard]] TAILCOV_FUNCTION Model load_model(const std::filesystem::path& path,
                                                const Context& context = {});

}  // namespace tailcov
