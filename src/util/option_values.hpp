#pragma once

// Converts a field of `Options`, whatever its type, to and from the plain values that JSON, Python
// and a command line have.

#include <cmath>
#include <concepts>
#include <optional>
#include <string>
#include <type_traits>
#include <variant>
#include <vector>

#include "util/enum_names.hpp"
#include "util/option_fields.hpp"

namespace tailcov::detail {

/// Nothing, a truth value, a number, or a word such as "cv".
using OptionValue = std::variant<std::monostate, bool, Index, double, std::string>;

/// Each specialisation has:
/// - `get`, which gives a field's plain value;
/// - `from`, which gives the field's value for a plain one, or nothing if the type has none;
/// - `describe`, which adds what the type takes to an `OptionChoices`.
template <class Value>
struct OptionType;

struct OptionChoices {
  std::vector<std::string> words{};
  bool takes_bool = false;
  bool takes_integer = false;
  bool takes_real = false;
  bool takes_nothing = false;
};

template <class Value>
requires std::is_arithmetic_v<Value>
struct OptionType<Value> {
  static OptionValue get(Value value) { return value; }
  static std::optional<Value> from(const OptionValue& plain) {
    if (const auto* same = std::get_if<Value>(&plain)) return *same;
    const auto* whole = std::get_if<Index>(&plain);
    if (std::same_as<Value, double> && whole != nullptr) return static_cast<Value>(*whole);
    return {};
  }
  static void describe(OptionChoices& choices) {
    choices.takes_bool = std::same_as<Value, bool>;
    choices.takes_integer = std::same_as<Value, Index>;
    choices.takes_real = std::same_as<Value, double>;
  }
};

template <class Enum>
requires std::is_enum_v<Enum>
struct OptionType<Enum> {
  static OptionValue get(Enum value) { return std::string(name_of(value)); }
  static std::optional<Enum> from(const OptionValue& plain) {
    const auto* word = std::get_if<std::string>(&plain);
    return word != nullptr ? from_name<Enum>(*word) : std::nullopt;
  }
  static void describe(OptionChoices& choices) {
    for (const auto& [value, name] : names(Enum{})) choices.words.emplace_back(name);
  }
};

/// `Automatic` and `CrossValidated`.
template <class Tag>
requires std::is_empty_v<Tag>
struct OptionType<Tag> {
  static std::string word() { return std::same_as<Tag, Automatic> ? "auto" : "cv"; }
  static OptionValue get(Tag /*value*/) { return word(); }
  static std::optional<Tag> from(const OptionValue& plain) {
    return plain == get({}) ? std::optional(Tag{}) : std::nullopt;
  }
  static void describe(OptionChoices& choices) { choices.words.push_back(word()); }
};

template <class Number>
struct OptionType<std::optional<Number>> {
  using Value = std::optional<Number>;
  static OptionValue get(const Value& value) { return value ? OptionValue(*value) : OptionValue(); }
  static std::optional<Value> from(const OptionValue& plain) {
    const Value number = OptionType<Number>::from(plain);
    if (!number && !std::holds_alternative<std::monostate>(plain)) return {};
    return std::optional<Value>(std::in_place, number);
  }
  static void describe(OptionChoices& choices) {
    OptionType<Number>::describe(choices);
    choices.takes_nothing = true;
  }
};

template <class... Choices>
struct OptionType<std::variant<Choices...>> {
  using Value = std::variant<Choices...>;
  static OptionValue get(const Value& value) {
    return std::visit([]<class Choice>(Choice choice) { return OptionType<Choice>::get(choice); },
                      value);
  }
  static std::optional<Value> from(const OptionValue& plain) {
    std::optional<Value> value;
    const auto take = [&](const auto& choice) {
      if (choice) value = *choice;
    };
    (take(OptionType<Choices>::from(plain)), ...);
    return value;
  }
  static void describe(OptionChoices& choices) { (OptionType<Choices>::describe(choices), ...); }
};

template <class Value>
OptionValue plain_value(const Value& field) {
  return OptionType<Value>::get(field);
}

/// Sets the field, or returns false if its type has no such value.
template <class Value>
[[nodiscard]] bool assign_plain(Value& field, const OptionValue& plain) {
  const std::optional<Value> value = OptionType<Value>::from(plain);
  if (value) field = *value;
  return value.has_value();
}

template <class Value>
OptionChoices choices_of(const Value& /*field*/) {
  OptionChoices choices;
  OptionType<Value>::describe(choices);
  return choices;
}

/// False only for a number that is outside the range.
inline bool is_within(Range range, const OptionValue& plain) {
  const std::optional<double> number = OptionType<double>::from(plain);
  if (!number) return true;
  switch (range) {
    case Range::non_negative:
      return std::isfinite(*number) && *number >= 0;
    case Range::positive:
      return std::isfinite(*number) && *number > 0;
    case Range::below_one:
      return *number >= 0 && *number < 1;
    case Range::two_or_more:
      return *number >= 2;
  }
  return false;
}

/// The range in words, such as "0 or more".
constexpr const char* words_for(Range range) {
  switch (range) {
    case Range::non_negative:
      return "0 or more";
    case Range::positive:
      return "positive";
    case Range::below_one:
      return "0 or more and below 1";
    case Range::two_or_more:
      return "2 or more";
  }
  return "";
}

/// "a, b or c".
inline std::string as_alternatives(const std::vector<std::string>& items) {
  std::string text = items.front();
  for (std::size_t k = 1; k < items.size(); ++k)
    text += (k + 1 < items.size() ? ", " : " or ") + items[k];
  return text;
}

}  // namespace tailcov::detail
