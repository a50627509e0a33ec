#include "api/slow_fit.hpp"

#include <algorithm>

#include "api/placement.hpp"
#include "core/estimators/fit_plan.hpp"
#include "util/method_traits.hpp"
#include "util/text.hpp"

namespace tailcov::detail {

std::vector<std::string> slow_fit_warnings(const MatrixView& data, const Options& options,
                                           const Context& context) {
  // Operations in a second: that of one AVX2 core as measured, and a guess for a GPU.
  constexpr double kCoreRate = 3.5e10;
  constexpr double kGpuRate = 5e12;
  const MethodTraits traits = traits_of(options.method);
  const bool needs_kendall =
      traits.needs_kendall ||
      (traits.has_factors && std::holds_alternative<FactorRule>(options.factors));
  if (!needs_kendall || kendall_block(options).value_or(data.rows()) < data.rows() ||
      data.rows() <= data.cols())
    return {};
  // A pair of rows costs 4p operations, and its weight about as much as 40 more.
  const double operations =
      2 * to_double(data.rows()) * to_double(data.rows()) * to_double(data.cols() + 10);
  double seconds = operations / (kCoreRate * context.settings().threads);
  if (seconds > 60 && place(context, data, operations).backend == BackendKind::cuda)
    seconds = operations / kGpuRate;
  if (seconds <= 60) return {};
  return {
      fmt::format("summing over all pairs of {} rows will take roughly {:.0f} minutes; "
                  "`kendall_block = 64` takes "
                  "linear time, with nearly the same accuracy",
                  grouped(data.rows()), std::max(seconds / 60, 2.0))};
}

}  // namespace tailcov::detail
