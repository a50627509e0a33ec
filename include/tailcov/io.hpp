#pragma once

// Files, in the library `tailcov::io`. docs/files.md describes the formats. Each function that
// writes does so under another name and then renames, so a failure leaves an earlier file whole.

#include <filesystem>
#include <memory>
#include <span>

#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"

namespace tailcov {

struct Table {
  MatrixView values{};
  Labels labels{};
  /// Keeps the memory behind `values` alive.
  std::shared_ptr<const void> storage{};
};

/// Reads CSV or .npy, told apart by content. Empty cells become NaN.
[[nodiscard]] Table read_table(const std::filesystem::path& path);

/// Writes .csv, .npy or .mtx, by the path's extension. Only CSV keeps the labels.
void write_table(const std::filesystem::path& path, const MatrixView& values,
                 const Labels& labels = {});

/// The same for one column, which .npy stores with one dimension.
void write_vector(const std::filesystem::path& path, std::span<const double> values,
                  const Labels& labels = {});

/// Writes Matrix Market's symmetric coordinate form.
void write_sparse(const std::filesystem::path& path, const SparseMatrix& matrix);

/// Writes an .npz that `numpy.load` opens.
void save_model(const std::filesystem::path& path, const Model& model);

[[nodiscard]] Model load_model(const std::filesystem::path& path);

}  // namespace tailcov
