#pragma once

// The steps of IPSN, as docs/method.md and docs/default.md define them. ipsn.cpp puts them
// together.

#include "reference/reference.hpp"

namespace tailcov::detail::reference {

/// Sums of squares are over the observed cells, and scaled up for the missing ones.
struct Gaps {
  [[nodiscard]] MatrixXd cleared(const MatrixXd& values) const { return seen.select(values, 0); }
  /// For each column, the sum of by_row over its observed rows.
  [[nodiscard]] VectorXd sums(const VectorXd& by_row) const {
    return inner(seen.cast<double>(), by_row);
  }
  /// Each column's effective rows, under the weights w.
  [[nodiscard]] Eigen::ArrayXd own_rows(const VectorXd& w) const {
    return sums(w).array().square() / sums(w.cwiseAbs2()).array();
  }
  [[nodiscard]] VectorXd row_norms(const MatrixXd& values) const {
    return cleared(values).rowwise().norm().cwiseQuotient(coverage.cwiseSqrt());
  }
  /// Each column's variance, when row t has been multiplied by sqrt(w_t).
  [[nodiscard]] VectorXd variances(const MatrixXd& values, const VectorXd& w) const {
    return cleared(values).colwise().squaredNorm().transpose().cwiseQuotient(sums(w));
  }

  Mask seen;
  /// `Filled::coverage`.
  VectorXd coverage;
};

/// Whether the options are those of the default estimate, and not of the published one.
inline bool is_default_estimate(const Options& options) {
  return options.scale_columns != Options::published().scale_columns;
}

/// Whether K is counted by the edge rule.
inline bool is_by_edge(const Options& options) { return options.factors == Options{}.factors; }

inline double effective_rows(const VectorXd& w) { return w.sum() * w.sum() / w.squaredNorm(); }

/// The most factors that a rule may choose.
inline Index factor_cap(const VectorXd& w, Index cols) {
  return static_cast<Index>(std::min(effective_rows(w) - 1, to_double(cols)) / 2);
}

/// K as the published method has it. `w` are the weights that the rows of x carry.
Index factor_count(const MatrixXd& x, const Gaps& gaps, const VectorXd& w, const Options& options,
                   Index cap, Index strong);

/// Each column's scale, from the centred data with NaN in its gaps.
VectorXd column_scales(const MatrixXd& y);

/// Step II. Returns each row's multiplier c_t, and sets xi and the summary's record of the step.
VectorXd row_multipliers(Runtime& runtime, const MatrixXd& y, const Gaps& gaps, const VectorXd& w,
                         const Options& options, ModelParts& parts);

/// Step VI on z, the data in units of its noise levels, whose rows have been multiplied by c.
void hold_out_rows(const MatrixXd& z, const Gaps& gaps, const VectorXd& w, const VectorXd& c,
                   Pilot& pilot);

}  // namespace tailcov::detail::reference
