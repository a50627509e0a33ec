#pragma once

// Spatial Kendall's tau is Y'LY / (number of pairs), where L is the Laplacian of the weights
// 1 / |y_s - y_t|^2; see docs/method.md. The data should be centred, or most rows will be near.

#include <span>
#include <vector>

#include "core/eigenbasis.hpp"

namespace tailcov::detail {

struct KendallMatrix {
  Array values;
  /// The share of the pairs whose rows differ.
  double trace = 1;
};

/// The p x p matrix, from tiles of pairs. `squared_norms` are those of the data's rows.
KendallMatrix kendall_matrix(Backend& backend, ConstBlock data,
                             std::span<const double> squared_norms);

/// Its leading eigenpairs. For wide data they come from an n x n problem.
class KendallSpectrum {
 public:
  KendallSpectrum(Backend& backend, ConstBlock data, std::span<const double> squared_norms,
                  Index count);

  [[nodiscard]] const std::vector<double>& eigenvalues() const { return basis_.values; }
  [[nodiscard]] double trace() const { return trace_; }
  /// The first `count` eigenvectors, p x count.
  [[nodiscard]] Array eigenvectors(Index count) const;
  /// YY' for wide data, which step III can use again; otherwise empty.
  [[nodiscard]] Array take_row_gram() { return std::move(row_gram_); }

 private:
  void solve_in_gram_form(std::span<const double> squared_norms, Index count);

  Backend* backend_;
  ConstBlock data_;
  double trace_ = 1;
  Eigenbasis basis_;
  // In Gram form the matrix is F'F / (number of pairs), with F = [root_' Y; near_], and `basis_`
  // holds the eigenvectors of FF'.
  Array row_gram_;
  Array root_;
  Array near_;
};

/// An upper bound on the workspace, if no rows are near.
std::int64_t kendall_bytes(Index rows, Index cols);

}  // namespace tailcov::detail
