#include "tailcov/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "api/placement.hpp"
#include "core/data/check_arguments.hpp"
#include "core/data/check_values.hpp"
#include "core/data/sample.hpp"
#include "core/estimators/ipsn.hpp"
#include "core/estimators/pilot.hpp"
#include "core/statistics/huber.hpp"
#include "core/statistics/kendall.hpp"
#include "reference/entry_points.hpp"
#include "util/floating_point.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

// Rough costs for each cell of the data, for the choice of a back end.
constexpr double kHuberOperations = 200;
double kendall_operations(const MatrixView& data) { return 2 * to_double(data.rows()); }

// Chooses a back end, and runs work(backend, is_reference) on it as one step called `name`.
template <class Work>
auto run_statistic(const char* name, const MatrixView& data, double operations_per_cell,
                   const Context& context, Work work) {
  const Placement placement =
      place(context, data, operations_per_cell * to_double(data.rows()) * to_double(data.cols()));
  return with_backend(context, placement, [&](Backend& backend) {
    return backend.runtime().step(name, [&] { return work(backend, placement.is_reference()); });
  });
}

// Centres the data by its Huber means, and returns its squared row norms. Kendall's tau ignores a
// shift, but without centring its distances |a|^2 + |b|^2 - 2 a.b would cancel.
std::vector<double> centre_and_take_norms(BackendView<DenseOps, ColumnOps, HuberOps> backend,
                                          Array& data) {
  centre(backend, data, Automatic{});
  return backend.columns().squared_row_norms(data, {}, {});
}

}  // namespace

HuberMeans huber_means(const MatrixView& data, const HuberOptions& options,
                       const Context& context) {
  const DefaultFloatingPoint floating_point;
  validate(options.level);
  require_shape(data.rows(), data.cols(), 2, 1);
  const double z = options.z.value_or(default_huber_z(data.rows(), data.cols()));
  if (std::isnan(z) || z <= 0 || z >= to_double(data.rows())) {
    throw ArgumentError(fmt::format("z must lie between 0 and the number of rows, not at {:g}", z));
  }
  return run_statistic(
      "means", data, kHuberOperations, context, [&](Backend& backend, bool is_reference) {
        const Array values = load_values(backend, data);
        if (is_reference)
          return reference::huber_means(backend.runtime(), values, options.level, z);
        return detail::huber_means(backend, values, std::vector(values.rows, 1.0), options.level,
                                   z);
      });
}

std::vector<double> zl11_xi(const MatrixView& data, const Context& context) {
  const DefaultFloatingPoint floating_point;
  require_shape(data.rows(), data.cols(), 2, 1);
  return run_statistic("xi", data, kHuberOperations, context,
                       [&](Backend& backend, bool /*is_reference*/) {
                         Array values = load_values(backend, data);
                         return xi_from_norms(centre_and_take_norms(backend, values), values.cols);
                       });
}

Matrix spatial_kendall(const MatrixView& data, const Context& context) {
  const DefaultFloatingPoint floating_point;
  require_shape(data.rows(), data.cols(), 2, 1);
  return run_statistic("Kendall's tau", data, kendall_operations(data) + to_double(data.cols()),
                       context, [&](Backend& backend, bool is_reference) {
                         Array values = load_values(backend, data);
                         if (is_reference)
                           return reference::spatial_kendall(backend.runtime(), values);
                         const Reservation result(backend.runtime().budget(),
                                                  bytes_of(values.cols, values.cols));
                         const std::vector<double> norms = centre_and_take_norms(backend, values);
                         return downloaded(backend, kendall_matrix(backend, values, norms).values);
                       });
}

Eigenpairs spatial_kendall_eigenpairs(const MatrixView& data, Index count, const Context& context) {
  const DefaultFloatingPoint floating_point;
  require_shape(data.rows(), data.cols(), 2, 1);
  if (const Index most = std::min(data.rows() - 1, data.cols()); count < 0 || count > most) {
    throw ArgumentError(
        fmt::format("the number of eigenpairs must be from 0 to {}, not {}", most, count));
  }
  return run_statistic(
      "Kendall's tau", data, kendall_operations(data), context,
      [&](Backend& backend, bool is_reference) {
        Array values = load_values(backend, data);
        if (is_reference)
          return reference::spatial_kendall_eigenpairs(backend.runtime(), values, count);
        const std::vector<double> norms = centre_and_take_norms(backend, values);
        const Eigenbasis basis = KendallSpectrum(backend, values, norms).eigenpairs(count);
        Eigenpairs result{.values = basis.values, .vectors = downloaded(backend, basis.vectors)};
        fix_signs({}, result.vectors);
        return result;
      });
}

Index count_factors(const MatrixView& data, FactorRule rule, const Context& context) {
  const DefaultFloatingPoint floating_point;
  return run_statistic(
      "factor count", data, kendall_operations(data), context,
      [&](Backend& backend, bool is_reference) {
        Options options = Options::published();
        options.factors = rule;
        MaskedData loaded = load_sample(backend, data, sample_rules(options)).data;
        if (is_reference)
          return reference::count_factors(backend.runtime(), loaded.values, options);
        const FitPlan plan = plan_fit(options, loaded.values.rows, loaded.values.cols);
        return ipsn_factors(backend, std::move(loaded), plan);
      });
}

}  // namespace tailcov
