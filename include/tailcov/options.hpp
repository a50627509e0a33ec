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

enum class FactorRule : std::uint8_t { edge, ratio, growth };

enum class ThresholdRule : std::uint8_t { soft, hard, scad };

/// The level H at which the Huber means clip; a number is in the data's units.
using HuberLevel = std::variant<Automatic, CrossValidated, double>;

/// What to estimate. docs/method.md defines each setting.
struct Options {
  /// A rule for the number of factors K, or K itself.
  std::variant<FactorRule, Index> factors = FactorRule::edge;
  /// The constant C in the residual's threshold.
  std::variant<double, CrossValidated> threshold = 1.0;
  ThresholdRule rule = ThresholdRule::soft;
  HuberLevel huber = Automatic{};
  /// A row's weight halves for each `half_life` rows that come after it.
  std::optional<double> half_life{};
  /// Raise C until the residual is safely positive definite and keeps at most `max_pairs` pairs.
  bool repair = true;
  /// By default max(2,000,000, 200 p).
  std::optional<Index> max_pairs{};

  bool operator==(const Options&) const = default;
};

}  // namespace tailcov
