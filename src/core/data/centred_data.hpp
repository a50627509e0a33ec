#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/data/factor_imputer.hpp"
#include "core/data/masked_data.hpp"
#include "core/statistics/eigenbasis.hpp"

namespace tailcov::detail {

/// The centred n x p data of an IPSN fit, which the steps transform in place. It hides two things
/// from them:
/// - Missing cells. The gaps hold a factor model's predictions, so eigenvectors can be found as
///   usual. Predictions have no noise, so every sum of squares is over the observed cells alone.
/// - Units. It records what each column has been divided by.
class CentredData {
 public:
  /// The gaps hold 0 until `fill_gaps`.
  CentredData(BackendView<DenseOps, ColumnOps> backend, MaskedData centred);

  /// Fits the factor model that predicts the gaps.
  void fill_gaps();

  [[nodiscard]] ConstBlock values() const { return data_.values; }
  [[nodiscard]] bool has_gaps() const { return data_.has_gaps(); }
  /// What each of this rank's columns has been divided by.
  [[nodiscard]] const std::vector<double>& units() const { return units_; }
  /// The `smaller_gram_matrix`. It is kept for as long as scaling the data can update it.
  [[nodiscard]] ConstBlock gram();
  /// Supplies that matrix, or an empty array, from a step that had to compute it.
  void set_gram(Array gram) { gram_ = std::move(gram); }
  /// The `smaller_gram_matrix` that the data would have with its columns divided by these.
  [[nodiscard]] Array gram_in_units(std::span<const double> divisors);

  /// For each column, the sum of by_row[t] over its observed rows.
  [[nodiscard]] std::vector<double> observed_sums(std::span<const double> by_row) const;
  /// For each column, (sum w)^2 / sum w^2 over its observed rows.
  [[nodiscard]] std::vector<double> effective_rows(std::vector<double> weights) const;
  /// The squared row norms of data - scores basis', scaled up for the missing cells.
  [[nodiscard]] std::vector<double> squared_row_norms(ConstBlock scores = {},
                                                      ConstBlock basis = {});
  /// Each column's variance: its sum of squares over the total weight of its observed rows. Row t
  /// must have been multiplied by sqrt(weights[t]).
  [[nodiscard]] std::vector<double> variances(std::span<const double> weights);
  /// The same for what these eigenpairs of X'X / n leave of the data X.
  [[nodiscard]] std::vector<double> residual_variances(const Eigenbasis& basis,
                                                       std::span<const double> weights);
  /// `ColumnOps::weighted_squares`.
  [[nodiscard]] std::vector<SquareSums> weighted_squares(std::span<const double> weights);
  /// For each row, the mean of |y_tj| by_column[j].
  [[nodiscard]] std::vector<double> absolute_row_means(std::span<const double> by_column);

  /// Subtracts from each column its least-squares fit by a multiple of `intercept`. If row t has
  /// been multiplied by intercept[t], that centres the column by its mean with those weights
  /// squared.
  void centre_along(std::span<const double> intercept);
  void multiply_rows(std::span<const double> multipliers);
  void divide_columns(std::span<const double> divisors);

  /// Gives up the data as data - scores basis'. That is 0 in the gaps, and each column is scaled up
  /// for the variance that they lack. `weights` are as for `variances`.
  [[nodiscard]] Array residuals(ConstBlock scores, ConstBlock basis,
                                std::span<const double> weights) &&;

 private:
  /// Returns work(), which sees scores basis' in the gaps, or 0 if those are empty.
  template <class Work>
  auto with_gaps_as(ConstBlock scores, ConstBlock basis, Work work) {
    if (scores.cols == 0 && gaps_.scores.cols == 0) return work();
    set_gaps(scores, basis);
    auto result = work();
    set_gaps(gaps_.scores, gaps_.loadings);
    return result;
  }
  void set_gaps(ConstBlock scores, ConstBlock basis);
  /// Divides each column's sum by the total weight of its observed rows.
  [[nodiscard]] std::vector<double> per_observed_weight(std::vector<double> sums,
                                                        std::span<const double> weights) const;

  BackendView<DenseOps, ColumnOps> backend_;
  MaskedData data_;
  GapModel gaps_;
  std::vector<double> units_;
  // The Gram matrix and the columns' sums of squares, where they are known.
  Array gram_;
  std::optional<std::vector<double>> squares_;
};

}  // namespace tailcov::detail
