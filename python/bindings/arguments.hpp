#pragma once

// Converts Python's arguments to those of the C++ API, and results to NumPy arrays. Nothing large
// is copied.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>

#include <memory>
#include <utility>
#include <vector>

#include "tailcov/tailcov.hpp"
#include "util/enum_names.hpp"
#include "util/text.hpp"

namespace tailcov::python {

namespace nb = nanobind;

/// Anything that has DLPack or the buffer protocol, on any device.
using Input = nb::ndarray<nb::ro>;

using Names = std::vector<std::string>;

MatrixView view_of(const Input& array);

/// From an estimator's parameters, with its "method".
Options options_of(const nb::dict& parameters);

/// From the fields of a `tailcov.Context`. Its calls end when Python has a signal to handle.
Context context_of(const nb::dict& fields);
/// What shows the garbage collector the callback of such a context.
const PyType_Slot* context_slots();

template <class Enum>
Enum choice(const std::string& text, const char* name) {
  if (const auto value = detail::from_name<Enum>(text)) return *value;
  throw ArgumentError(
      fmt::format("{} cannot be '{}'; its names are {}", name, text, detail::choices<Enum>()));
}

template <class Value>
using Output = nb::ndarray<nb::numpy, Value>;

/// Read-only NumPy views. The function that returns one must keep its owner alive.
template <class Value>
Output<const Value> window_on(const std::vector<Value>& values) {
  return {values.data(), {values.size()}};
}
Output<const double> window_on(const Matrix& matrix);

/// Arrays that own the values.
Output<double> array_of(Matrix matrix);
Output<double> array_of(std::vector<double> values);

}  // namespace tailcov::python
