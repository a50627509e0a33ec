#pragma once

#include <optional>

#include "core/estimators/fit_plan.hpp"
#include "tailcov/fit.hpp"

namespace tailcov::detail {

struct ValidatedFit {
  Model model;
  /// The variance of the minimum-variance portfolio on cross-validation's held-out rows, if the fit
  /// computed it.
  std::optional<double> held_out_variance;
};

/// `fit`, with the caller's rules for what to set aside, and with what its cross-validation
/// measured. The summary starts with the caller's `warnings`.
ValidatedFit validated_fit(const MatrixView& data, const Options& options, const SampleRules& rules,
                           const Context& context, const Labels& labels,
                           const std::vector<std::string>& warnings = {});

/// The rules for data that is known to be returns, whose rows of zeros are holidays.
inline SampleRules rules_for_returns(const Options& options) {
  SampleRules rules = sample_rules(options);
  rules.zero_rows = ZeroRows::set_aside;
  return rules;
}

}  // namespace tailcov::detail
