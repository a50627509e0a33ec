#pragma once

// Converts the C API's arguments to those of the C++ API. An invalid one throws `ArgumentError`.

#include <algorithm>
#include <cstring>

#include "tailcov/error.hpp"
#include "tailcov/optimize.hpp"
#include "tailcov/tailcov.h"
#include "util/enum_names.hpp"
#include "util/text.hpp"

namespace tailcov::detail::c {

template <class Value>
Value& required(Value* pointer, const char* name) {
  if (pointer == nullptr) throw ArgumentError(fmt::format("`{}` is NULL", name));
  return *pointer;
}

/// Converts a C constant to the C++ enumerator, which has the same number.
template <class Enum>
Enum enumerator(std::int64_t number, Enum last, std::string_view name) {
  if (number < 0 || number > static_cast<std::int64_t>(last)) {
    throw ArgumentError(fmt::format("`{}` cannot be {}", name, number));
  }
  return static_cast<Enum>(number);
}

/// Writes `size` bytes of a struct that starts with its own size. A caller built against a later
/// version has more fields, which are set to zero.
template <class Struct>
void write_tagged(Struct value, Struct* target, std::size_t size) noexcept {
  if (target == nullptr) return;
  value.size = size;
  std::memset(target, 0, size);
  std::memcpy(target, &value, std::min(size, sizeof value));
}

tailcov_settings default_settings() noexcept;
tailcov_options default_options() noexcept;
tailcov_problem default_problem() noexcept;

Context::Settings settings_of(const tailcov_settings* given);
Options options_of(const tailcov_options* given);
PortfolioProblem problem_of(const tailcov_problem* given, Index variables);
MatrixView view_of(const tailcov_matrix& matrix);
Labels labels_of(const tailcov_labels* given, const MatrixView& data);

}  // namespace tailcov::detail::c
