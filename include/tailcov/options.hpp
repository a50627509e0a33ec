#pragma once

#include <cstdint>
#include <optional>
#include <variant>

#include "tailcov/matrix.hpp"

namespace tailcov {

/// Derive the setting from the data by a formula.
struct Automatic {
  bool operator==(const Automatic&) const = default;
};

/// Choose the setting by its error on held-out rows.
struct CrossValidated {
  bool operator==(const CrossValidated&) const = default;
};

/// IPSN and its rivals. The last three have no factors or threshold, and ignore those options.
enum class Method : std::uint8_t { ipsn, flw, poet, sample, ledoit_wolf, qis };

enum class FactorRule : std::uint8_t { edge, ratio, growth };

enum class ThresholdRule : std::uint8_t { soft, hard, scad };

/// The level H at which the Huber means clip; a number is in the data's units.
using HuberLevel = std::variant<Automatic, CrossValidated, double>;

/// What to estimate. docs/method.md defines each setting.
struct Options {
  Method method = Method::ipsn;
  /// A rule for the number of factors K, or K itself.
  std::variant<FactorRule, Index> factors = FactorRule::edge;
  /// The constant C in the residual's threshold.
  std::variant<double, CrossValidated> threshold = 1.0;
  ThresholdRule rule = ThresholdRule::soft;
  HuberLevel huber = Automatic{};
  /// A row's weight halves for each `half_life` rows that come after it. For IPSN alone.
  std::optional<double> half_life{};
  /// The share of the raw residual, from 0 to below 1, that is mixed into the thresholded one. It
  /// makes the residual dense, so it is left out if p (p - 1) / 2 > `max_pairs`. For IPSN alone.
  double blend = 0;
  /// Raise C until the residual is safely positive definite and keeps at most `max_pairs` pairs.
  bool repair = true;
  /// By default max(2,000,000, 200 p).
  std::optional<Index> max_pairs{};

  bool operator==(const Options&) const = default;
};

}  // namespace tailcov
