#pragma once

// What the rest of the library needs to know of each estimator. Ask this table, and do not compare
// a `Method` with an enumerator: a new method then cannot be forgotten, since each `switch` over
// them fails to compile without it.

#include "tailcov/options.hpp"

namespace tailcov::detail {

struct MethodTraits {
  /// It is factors plus a thresholded residual, so it has a K and a C.
  bool has_factors = false;
  /// It divides each row by its size. Only such a method takes missing cells, half-lives, a blend,
  /// column scales and Tyler's steps.
  bool self_normalises = false;
  /// It needs spatial Kendall's tau even when K is given.
  bool needs_kendall = false;
  /// Its pilot is a p x p matrix, whatever the data's shape.
  bool has_dense_pilot = false;
  /// It is the sample covariance itself: a column's unit changes nothing else, and it is singular
  /// when p >= n.
  bool is_unregularised = false;
  /// Its definition elsewhere, as in NumPy and scikit-learn, includes these.
  bool keeps_zero_rows = false;
  bool keeps_constant_columns = false;
};

constexpr MethodTraits traits_of(Method method) {
  switch (method) {
    case Method::ipsn:
      return {.has_factors = true, .self_normalises = true, .needs_kendall = true};
    case Method::flw:
      return {.has_factors = true, .needs_kendall = true, .has_dense_pilot = true};
    case Method::poet:
      return {.has_factors = true};
    case Method::sample:
      return {.is_unregularised = true, .keeps_zero_rows = true};
    case Method::ledoit_wolf:
      return {.keeps_zero_rows = true, .keeps_constant_columns = true};
    case Method::qis:
      break;
  }
  return {};
}

}  // namespace tailcov::detail
