#include "core/data/check_arguments.hpp"

#include <string>
#include <variant>
#include <vector>

#include "tailcov/error.hpp"
#include "util/enum_names.hpp"
#include "util/method_traits.hpp"
#include "util/option_values.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

template <class Value, class CValue>
void check_range(const OptionField<Value, CValue>& field, const Options& options) {
  const OptionValue value = plain_value(options.*field.member);
  if (is_within(field.range, value)) return;
  const bool needs_finite =
      std::holds_alternative<double>(value) && field.range != Range::below_one;
  throw ArgumentError(fmt::format("{} must be {}{}, not {:g}", field.noun,
                                  needs_finite ? "finite and " : "", words_for(field.range),
                                  OptionType<double>::from(value).value_or(0)));
}

}  // namespace

void validate(const HuberLevel& level) { validate(Options{.huber = level}); }

void validate(const Options& options) {
  for_each_option([&](const auto& field) { check_range(field, options); });
  if (traits_of(options.method).self_normalises) return;
  if (options.half_life || options.blend > 0) {
    throw ArgumentError(fmt::format("a half-life and a blend are for ipsn alone, not for {}",
                                    name_of(options.method)));
  }
  const auto* steps = std::get_if<Index>(&options.reweight);
  const auto* scales = std::get_if<bool>(&options.scale_columns);
  if ((scales != nullptr && *scales) || (steps != nullptr && *steps > 0)) {
    throw ArgumentError(
        fmt::format("scaling the columns and reweighting are for ipsn alone, not for {}",
                    name_of(options.method)));
  }
}

void validate(const Labels& labels, Index rows, Index cols) {
  const auto check = [](const std::vector<std::string>& names, Index count, const char* noun) {
    if (names.empty() || std::ssize(names) == count) return;
    throw ArgumentError(
        fmt::format("{} for {}", counted(std::ssize(names), "label"), counted(count, noun)));
  };
  check(labels.rows, rows, "row");
  check(labels.columns, cols, "column");
}

}  // namespace tailcov::detail
