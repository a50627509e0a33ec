#include "reference/entry_points.hpp"

#include <variant>

#include "core/estimators/cross_validation.hpp"
#include "core/statistics/factor_count.hpp"
#include "reference/reference.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail::reference {
namespace {

// An upper bound on the dense temporaries that are alive at once.
std::int64_t working_bytes(Index rows, Index cols) { return bytes_of(10 * (rows + cols), cols); }

Reservation reserve_working_memory(Runtime& runtime, ConstBlock data) {
  return {runtime.budget(), working_bytes(data.rows, data.cols)};
}

MatrixXd to_eigen(ConstBlock data) {
  return MatrixXd::Map(data.data, data.rows, data.cols, Eigen::OuterStride<>(data.stride));
}

}  // namespace

void require_memory(Runtime& runtime, Index rows, Index cols) {
  runtime.budget().require(array_bytes(rows, cols) + working_bytes(rows, cols));
}

Estimate fit(Runtime& runtime, ConstBlock data, const Options& options) {
  check_given_factors(options, data.rows, data.cols);
  const Reservation reserved = reserve_working_memory(runtime, data);
  if (!traits_of(options.method).has_factors)
    return {.parts = shrinkage_estimate(to_eigen(data), options.method)};
  // Called only for its error, so that too few rows get the same message on every back end.
  if (std::holds_alternative<CrossValidated>(options.threshold)) training_rows(data.rows);
  return runtime.step("reference", [&] { return estimate(runtime, to_eigen(data), options); });
}

Index count_factors(Runtime& runtime, ConstBlock data, const Options& options) {
  const Reservation reserved = reserve_working_memory(runtime, data);
  return published_factor_count(runtime, to_eigen(data), options);
}

HuberMeans huber_means(Runtime& runtime, ConstBlock data, const HuberLevel& level, double z) {
  const Reservation reserved(runtime.budget(), bytes_of(data.rows, data.cols));
  return huber_means(to_eigen(data), VectorXd::Ones(data.rows), level, z);
}

Matrix spatial_kendall(Runtime& runtime, ConstBlock data) {
  const Reservation reserved = reserve_working_memory(runtime, data);
  return to_matrix(spatial_kendall(runtime, centred(to_eigen(data))));
}

Eigenpairs spatial_kendall_eigenpairs(Runtime& runtime, ConstBlock data, Index count) {
  const Reservation reserved = reserve_working_memory(runtime, data);
  const auto [values, vectors] = spectrum(spatial_kendall(runtime, centred(to_eigen(data))));
  return {.values = {values.begin(), values.begin() + count},
          .vectors = to_matrix(vectors.leftCols(count))};
}

}  // namespace tailcov::detail::reference
