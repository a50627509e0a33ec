#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "tailcov/export.h"

namespace tailcov {

using Index = std::int64_t;

enum class Order : std::uint8_t { column_major, row_major };

enum class MemorySpace : std::uint8_t { host, device };

/// A dense column-major matrix that owns its values.
class TAILCOV_API Matrix {
 public:
  Matrix() = default;
  /// A matrix of zeros.
  Matrix(Index rows, Index cols);

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] double* data() { return values_.data(); }
  [[nodiscard]] const double* data() const { return values_.data(); }
  [[nodiscard]] double& operator()(Index row, Index col) { return data()[row + col * rows_]; }
  [[nodiscard]] double operator()(Index row, Index col) const { return data()[row + col * rows_]; }

 private:
  Index rows_ = 0;
  Index cols_ = 0;
  std::vector<double> values_;
};

/// A read-only window on the caller's doubles or floats, which must outlive it.
class TAILCOV_API MatrixView {
 public:
  using Pointer = std::variant<const double*, const float*>;

  MatrixView() = default;
  /// `stride` is the distance, in elements, from one column to the next (one row to the next in
  /// row-major order); 0 means that there is no gap.
  MatrixView(Pointer data, Index rows, Index cols, Order order, Index stride = 0,
             MemorySpace space = MemorySpace::host);
  MatrixView(const Matrix& matrix);
  /// One column.
  MatrixView(std::span<const double> column);
  MatrixView(const std::vector<double>& column) : MatrixView(std::span(column)) {}

  [[nodiscard]] Pointer data() const { return data_; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Order order() const { return order_; }
  [[nodiscard]] Index stride() const { return stride_; }
  [[nodiscard]] MemorySpace space() const { return space_; }

  /// One value, unchecked. The view must be of host memory.
  [[nodiscard]] double operator()(Index row, Index col) const {
    const Index at = offset(row, col);
    return std::visit([at](const auto* values) -> double { return values[at]; }, data_);
  }

  [[nodiscard]] MatrixView transposed() const;
  /// The `rows` x `cols` block that starts at (`row`, `col`).
  [[nodiscard]] MatrixView block(Index row, Index col, Index rows, Index cols) const;

 private:
  [[nodiscard]] Index offset(Index row, Index col) const {
    return order_ == Order::column_major ? row + col * stride_ : col + row * stride_;
  }

  Pointer data_;
  Index rows_ = 0;
  Index cols_ = 0;
  Index stride_ = 0;
  Order order_ = Order::column_major;
  MemorySpace space_ = MemorySpace::host;
};

/// A symmetric matrix in compressed sparse row form, with both triangles stored. Row i has
/// `values[k]` in column `columns[k]`, ascending, for each k from `row_starts[i]` up to the next
/// row's start.
struct SparseMatrix {
  std::vector<Index> row_starts{0};
  std::vector<Index> columns{};
  std::vector<double> values{};
};

/// Names for a data matrix's rows and columns, in UTF-8. Either list may be empty.
struct Labels {
  std::vector<std::string> rows{};
  std::vector<std::string> columns{};
};

}  // namespace tailcov
