#pragma once

/// @file
/// The choice of estimator, and its settings.

#include <cstdint>
#include <optional>
#include <variant>

#include "tailcov/matrix.hpp"

namespace tailcov {

/// A choice for a setting: derive it from the data by a formula.
struct Automatic {
  /// Always true.
  bool operator==(const Automatic&) const = default;
};

/// A choice for a setting: choose it by its error on held-out rows.
struct CrossValidated {
  /// Always true.
  bool operator==(const CrossValidated&) const = default;
};

/// The estimator: IPSN, or a rival to compare it with. The last three have no factors or threshold,
/// and ignore those options.
enum class Method : std::uint8_t {
  /// Ding and Zheng's GPOET-IPSN, adapted to real data unless the options are
  /// `Options::published()`.
  ipsn,
  /// Fan, Liu and Wang's estimator, from Kendall's tau.
  flw,
  /// The sample covariance's factors, plus a thresholded residual.
  poet,
  /// The sample covariance, with divisor n.
  sample,
  /// Ledoit and Wolf's linear shrinkage.
  ledoit_wolf,
  /// Ledoit and Wolf's quadratic-inverse shrinkage.
  qis
};

/// How to choose the number of factors.
enum class FactorRule : std::uint8_t {
  /// The eigenvalues of the correlation matrix that lie above those of pure noise. In the default
  /// estimate they shape the residual, and held-out rows then choose the model's factors, of which
  /// there are at most 128. In the published method and the rivals they are the factors, at
  /// most 20.
  edge,
  /// The largest ratio of consecutive eigenvalues of Kendall's tau; from 1 to 8.
  ratio,
  /// The largest ratio of those eigenvalues' growth rates; from 1 to 8.
  growth
};

/// What becomes of a residual covariance s that exceeds its threshold t. Every rule sets the others
/// to 0.
enum class ThresholdRule : std::uint8_t {
  /// It is moved toward 0 by t.
  soft,
  /// It is kept as it is.
  hard,
  /// Soft below 2t, hard from 3.7t, and linear in between.
  scad
};

/// The level H at which the Huber means clip. A number is in the data's units.
using HuberLevel = std::variant<Automatic, CrossValidated, double>;

/// What to estimate. docs/method.md and docs/default.md define each setting.
struct Options {
  /// The estimator.
  Method method = Method::ipsn;
  /// A rule for the number of factors K, or K itself. The model then has exactly K.
  std::variant<FactorRule, Index> factors = FactorRule::edge;
  /// The constant C in the residual's threshold. A larger C gives a sparser residual.
  std::variant<double, CrossValidated> threshold = 1.0;
  /// How to threshold.
  ThresholdRule rule = ThresholdRule::soft;
  /// Where the means clip.
  HuberLevel huber = Automatic{};
  /// A row's weight halves for each `half_life` rows that come after it. For IPSN alone.
  std::optional<double> half_life{};
  /// The share of the unthresholded residual that is mixed into the thresholded one, from 0 to
  /// below 1. It makes the residual dense, so it is left out if p (p - 1) / 2 > `max_pairs`. For
  /// IPSN alone.
  double blend = 0;
  /// Whether to raise C until the residual is safely positive definite and keeps at most
  /// `max_pairs` pairs.
  bool repair = true;
  /// The most pairs of variables that the residual may keep. By default it is max(2,000,000, 200
  /// p).
  std::optional<Index> max_pairs{};
  /// Whether to fit the columns in units of their own scales, as `Automatic` does too. Without
  /// that, the steps are the published ones: the rows are self-normalised fully, and there is no
  /// step VI. For IPSN alone.
  std::variant<Automatic, bool> scale_columns = Automatic{};
  /// The number of steps of Tyler's iteration that refine xi. `Automatic` takes some where the
  /// columns are few, and none where they are many. For IPSN alone.
  std::variant<Automatic, Index> reweight = Automatic{};
  /// A second half-life: a row's weight is then the mean of those that the two give it. It has no
  /// effect without `half_life`.
  std::optional<double> short_half_life{};
  /// If the data has more rows than columns, deal its rows out to blocks of at most this many, and
  /// sum Kendall's tau over the pairs within blocks alone. The time is then linear in the rows.
  /// Without a number, IPSN takes 256 if it scales the columns, and every other fit takes all
  /// pairs. So does any number that is at least the number of rows.
  std::optional<Index> kendall_block{};

  /// The options of Ding and Zheng's estimator as they published it: steps I to V, in the data's
  /// own units. They differ from the defaults in `scale_columns` and `reweight` alone.
  [[nodiscard]] static Options published() { return {.scale_columns = false, .reweight = 0}; }

  /// Compares every field.
  bool operator==(const Options&) const = default;
};

}  // namespace tailcov
