#pragma once

// Reads chosen rows and columns of the matrices in an HDF5 file, and little else of them.

#include "io/hdf5/object.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::hdf5 {

/// How stored numbers become values: a marker is missing, and any other is scaled and offset.
struct Decoding {
  std::vector<double> markers{};
  /// It is added to negative numbers first, where unsigned integers were stored as signed ones.
  double modulus = 0;
  double scale = 1;
  double offset = 0;
};

/// A dataset as a matrix, whose rows are the cells of the axes before `first_column_axis`, and
/// whose columns are those of the others. Floats of single precision stay so.
Stored read_dense(const Object& dataset, Index first_column_axis, const Decoding& decoding,
                  const Indices& rows, const Indices& cols, Runtime& runtime);

/// A group with `data`, `indices` and `indptr`, which hold compressed sparse rows or columns.
struct SparseGroup {
  /// Whether the object is such a group.
  static bool is_one(const Object& object);
  explicit SparseGroup(const Object& group);

  [[nodiscard]] Stored read(const Indices& rows, const Indices& cols, Runtime& runtime) const;

  Object data;
  Object indices;
  Object starts;
  Indices shape;
  bool is_by_rows;
};

}  // namespace tailcov::detail::hdf5
