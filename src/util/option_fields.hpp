#pragma once

// The one list of the fields of `Options`. JSON, the C API, Python and the command are each written
// against it, so a new option needs a field in options.hpp and in tailcov.h, a line here, and a
// parameter of Python's estimator.

#include <cstdint>
#include <string_view>

#include "tailcov/options.hpp"
#include "tailcov/tailcov.h"

namespace tailcov::detail {

/// The numbers that an option takes. All are finite.
enum class Range : std::uint8_t { non_negative, positive, below_one, two_or_more };

template <class Value, class CValue>
struct OptionField {
  /// Its key in JSON and its name in Python. The command's flag has - for _.
  std::string_view name;
  Value Options::*member;
  CValue tailcov_options::*c_member;
  /// The command's name for its value, and its help. It has no flag of its own if that is empty.
  std::string_view value_name{};
  std::string_view help{};
  /// What an error calls it, and the numbers that it takes, if it takes any.
  std::string_view noun{};
  Range range = Range::non_negative;
  /// The C field that stands for `CrossValidated`, if that is a choice.
  std::int64_t tailcov_options::*c_cross_validate = nullptr;
};

/// Calls visit(field) with the `OptionField` of each option.
template <class Visitor>
void for_each_option(Visitor visit) {
  using C = tailcov_options;
  using enum Range;
  visit(OptionField{"method", &Options::method, &C::method});
  visit(OptionField{"factors", &Options::factors, &C::factors, "RULE|K",
                    "The number of factors, or its rule: edge, ratio, growth [edge]",
                    "the number of factors"});
  visit(OptionField{"threshold", &Options::threshold, &C::threshold, "C|cv",
                    "The residual's threshold constant; more is sparser [1]", "the threshold C",
                    non_negative, &C::cross_validate_threshold});
  visit(OptionField{"rule", &Options::rule, &C::rule, "RULE",
                    "How to threshold: soft, hard, scad [soft]"});
  visit(OptionField{"huber", &Options::huber, &C::huber, "auto|cv|H", "Where the means clip [auto]",
                    "the Huber level", positive, &C::cross_validate_huber});
  visit(OptionField{"half_life", &Options::half_life, &C::half_life, "", "", "the half-life",
                    positive});
  visit(OptionField{"blend", &Options::blend, &C::blend, "SHARE",
                    "For ipsn: mix in this share of the raw residual [0]", "the blend", below_one});
  visit(OptionField{"repair", &Options::repair, &C::repair});
  visit(OptionField{"max_pairs", &Options::max_pairs, &C::max_pairs, "N",
                    "Raise C until at most N pairs remain [max(2000000, 200 p)]",
                    "the limit on pairs"});
  visit(OptionField{"scale_columns", &Options::scale_columns, &C::scale_columns, "auto|on|off",
                    "For ipsn: fit each column in units of its own scale [auto: on]"});
  visit(OptionField{"reweight", &Options::reweight, &C::reweight, "auto|STEPS",
                    "For ipsn: steps of Tyler's iteration [auto: if the columns are few]",
                    "the steps of reweighting"});
  visit(OptionField{"short_half_life", &Options::short_half_life, &C::short_half_life, "", "",
                    "the half-life", positive});
  visit(OptionField{"kendall_block", &Options::kendall_block, &C::kendall_block, "", "",
                    "the rows in a block of Kendall's tau", two_or_more});
}

}  // namespace tailcov::detail
