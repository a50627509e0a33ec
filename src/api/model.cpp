#include "tailcov/model.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <mutex>
#include <utility>

#include "api/device_model.hpp"
#include "core/model/entries.hpp"
#include "core/model/fitted_model.hpp"
#include "core/model/inverse.hpp"
#include "core/model/sampling.hpp"
#include "core/model/scatter.hpp"
#include "core/model/scoring.hpp"
#include "core/model/validate.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"
#include "util/floating_point.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

// What copies of a model share: its parts, and a factorisation and copies on GPUs that are made on
// first use.
struct Model::State {
  explicit State(ModelParts model)
      : parts(std::move(model)), on_gpus(parts, std::bind_front(&State::apply_on_host, this)) {}

  const Inverse& inverse(Runtime& runtime) const {
    const std::scoped_lock lock(mutex);
    // After a failed call, some ranks may have the inverse and others not. Building it is
    // collective, so all rebuild it.
    if (runtime.comm().any(!cached_inverse))
      cached_inverse = std::make_unique<Inverse>(runtime, parts);
    return *cached_inverse;
  }

  // columns = covariance^-1 columns. A dense factor that pays only for this many columns is used
  // once and freed, so that the model does not keep p x p values.
  void solve(Runtime& runtime, Block columns) const {
    runtime.step("solve", [&] {
      if (runtime.comm().is_single_rank() && !is_nearly_dense_or_small(parts.residual) &&
          Inverse::repays_dense_factor(parts.residual, columns.cols)) {
        Inverse(runtime, parts, columns.cols).solve(runtime, columns);
      } else {
        inverse(runtime).solve(runtime, columns);
      }
    });
    dense::scale(runtime, columns, {}, std::vector(columns.cols, 1 / parts.scale));
  }

  [[nodiscard]] WholeModel whole(Runtime& runtime) const {
    return {.solve = [this, &runtime](Block block) { solve(runtime, block); },
            .inverse = [this, &runtime]() -> const Inverse& { return inverse(runtime); }};
  }

  // Applies the operation to each of the host's columns. The output's columns have no gaps.
  void apply_on_host(Runtime& runtime, ModelOperation operation, const MatrixView& columns,
                     Block output) const;
  // Applies the operation to each column, on the GPU or on the host, wherever they are.
  void apply(ModelOperation operation, const MatrixView& columns, Destination result,
             const Context& context) const;
  // The same, into a new matrix on the host.
  [[nodiscard]] Matrix result_of(ModelOperation operation, const MatrixView& columns,
                                 const Context& context) const;

  ModelParts parts;
  mutable DeviceModel on_gpus;
  mutable std::mutex mutex;
  mutable std::unique_ptr<Inverse> cached_inverse;
};

namespace {

// A host matrix that counts against the call's budget.
struct BudgetedMatrix {
  BudgetedMatrix(Runtime& runtime, Index rows, Index cols)
      : reserved(runtime.budget(), bytes_of(rows, cols)), values(rows, cols) {}

  Reservation reserved;
  Matrix values;
};

void check_dimension(const MatrixView& columns, Index dimension) {
  if (columns.rows() == dimension) return;
  throw ArgumentError(fmt::format("the model has {}, and was given vectors of {}",
                                  counted(dimension, "variable"), grouped(columns.rows())));
}

// Copies the caller's vectors, which must be finite, into a block with no gaps.
void copy_finite(Runtime& runtime, const MatrixView& columns, Block to) {
  dense::copy(runtime, columns, to);
  if (!std::all_of(to.data, to.data + to.size(), [](double value) { return std::isfinite(value); }))
    throw DataError("the model was given a value that is not finite");
}

void check_indices(std::span<const Index> indices, Index dimension) {
  for (const Index index : indices) {
    if (index >= 0 && index < dimension) continue;
    throw ArgumentError(
        fmt::format("index {} is outside the model's {}", index, counted(dimension, "variable")));
  }
}

}  // namespace

void Model::State::apply_on_host(Runtime& runtime, ModelOperation operation,
                                 const MatrixView& columns, Block output) const {
  if (operation == ModelOperation::solve) {
    copy_finite(runtime, columns, output);
    solve(runtime, output);
    return;
  }
  if (operation == ModelOperation::impute) {
    dense::copy(runtime, columns, output);
    detail::impute(runtime, parts, whole(runtime), output);
    return;
  }
  BudgetedMatrix copy(runtime, columns.rows(), columns.cols());
  const Block input = block_of(copy.values);
  if (operation == ModelOperation::multiply) {
    copy_finite(runtime, columns, input);
    multiply_scatter(runtime, parts, input, output);
    dense::scale(runtime, output, {}, std::vector(input.cols, parts.scale));
    return;
  }
  dense::copy(runtime, columns, input);
  score(runtime, parts, whole(runtime),
        operation == ModelOperation::log_likelihood ? Score::log_likelihood
                                                    : Score::squared_mahalanobis,
        input, output);
}

void Model::State::apply(ModelOperation operation, const MatrixView& columns, Destination result,
                         const Context& context) const {
  const Index size = std::ssize(parts.mean);
  const Index count = columns.cols();
  check_dimension(columns, size);
  if (result.values == nullptr && size * count > 0)
    throw ArgumentError("the result's pointer is null");
  if (DeviceModel::takes(columns, context)) {
    on_gpus.apply(operation, columns, result, context);
    return;
  }
  with_runtime(context, [&](Runtime& runtime) {
    const Index height = result_height(operation, size);
    const Reservation reserved(runtime.budget(), bytes_of(height, count));
    apply_on_host(runtime, operation, columns, {result.values, height, count, height});
  });
}

Matrix Model::State::result_of(ModelOperation operation, const MatrixView& columns,
                               const Context& context) const {
  check_dimension(columns, std::ssize(parts.mean));
  const Index height = result_height(operation, columns.rows());
  MemoryBudget(context.settings().memory_budget, 0).require(bytes_of(height, columns.cols()));
  Matrix result(height, columns.cols());
  apply(operation, columns, {result.data(), MemorySpace::host}, context);
  return result;
}

Model::Model(ModelParts parts) {
  const DefaultFloatingPoint floating_point;
  // A program of release 1.1 that resizes a fit's parts does not know of these two.
  if (parts.held_out_distances.size() != parts.xi.size()) parts.held_out_distances.clear();
  if (parts.q_values && !parts.q_values->empty() &&
      parts.q_values->back().second >= std::ssize(parts.mean))
    parts.q_values.reset();
  validate(parts);
  state_ = std::make_shared<const State>(std::move(parts));
}

Model FittedModel::from(ModelParts parts, Index all_cols) {
  validate_except_residual(parts, all_cols);
  Model model;
  model.state_ = std::make_shared<const Model::State>(std::move(parts));
  return model;
}

const ModelParts& Model::parts() const { return state_->parts; }

Matrix Model::multiply(const MatrixView& columns, const Context& context) const {
  return state_->result_of(ModelOperation::multiply, columns, context);
}

Matrix Model::solve(const MatrixView& columns, const Context& context) const {
  return state_->result_of(ModelOperation::solve, columns, context);
}

std::vector<double> Model::squared_mahalanobis(const MatrixView& observations,
                                               const Context& context) const {
  const Matrix distances =
      state_->result_of(ModelOperation::squared_mahalanobis, observations.transposed(), context);
  return {distances.data(), distances.data() + distances.cols()};
}

std::vector<double> Model::log_likelihood(const MatrixView& observations,
                                          const Context& context) const {
  const Matrix values =
      state_->result_of(ModelOperation::log_likelihood, observations.transposed(), context);
  return {values.data(), values.data() + values.cols()};
}

void Model::multiply_into(const MatrixView& columns, double* result, const Context& context) const {
  state_->apply(ModelOperation::multiply, columns, {result, columns.space()}, context);
}

void Model::solve_into(const MatrixView& columns, double* result, const Context& context) const {
  state_->apply(ModelOperation::solve, columns, {result, columns.space()}, context);
}

void Model::squared_mahalanobis_into(const MatrixView& observations, double* result,
                                     const Context& context) const {
  state_->apply(ModelOperation::squared_mahalanobis, observations.transposed(),
                {result, observations.space()}, context);
}

LogDeterminant Model::log_determinant(const Context& context) const {
  return with_runtime(context, [&](Runtime& runtime) {
    return runtime.step("log-determinant", [&] {
      return covariance_log_determinant(runtime, parts(), state_->inverse(runtime));
    });
  });
}

Matrix Model::block(Quantity quantity, std::span<const Index> rows, std::span<const Index> cols,
                    const Context& context) const {
  check_indices(rows, dimension());
  check_indices(cols, dimension());
  return with_runtime(context, [&](Runtime& runtime) {
    const BlockIndices at{.rows = rows, .cols = cols};
    const CovarianceSolve solve = state_->whole(runtime).solve;
    if (quantity == Quantity::precision) return precision_block(runtime, parts(), solve, at);
    if (quantity == Quantity::partial_correlation)
      return partial_correlation_block(runtime, parts(), solve, at);
    return direct_block(runtime, parts(), quantity, at);
  });
}

Matrix Model::dense(Quantity quantity, const Context& context) const {
  const std::vector<Index> all = all_indices(dimension());
  return block(quantity, all, all, context);
}

std::vector<double> Model::variances() const {
  const DefaultFloatingPoint floating_point;
  std::vector<double> values = scatter_diagonal({}, parts());
  for (double& value : values) value *= parts().scale;
  return values;
}

Matrix Model::loadings() const {
  const DefaultFloatingPoint floating_point;
  Matrix values = detail::loadings(parts(), all_indices(dimension()));
  for (double& value : std::span(values.data(), values.rows() * values.cols()))
    value *= std::sqrt(parts().scale);
  return values;
}

std::vector<ResidualPair> Model::pairs(const Context& context) const {
  return with_runtime(context, [&](Runtime& runtime) {
    const Index entries = std::ssize(parts().residual.values);
    const Reservation reserved(runtime.budget(), bytes_of<ResidualPair>(entries / 2));
    return strongest_pairs(parts().residual, entries);
  });
}

std::vector<double> Model::q_values(std::span<const ResidualPair> pairs) const {
  const std::optional<std::vector<PairQValue>>& tested = parts().q_values;
  std::vector<double> values(pairs.size(), NAN);
  if (!tested) return values;
  const auto indices = [](const PairQValue& pair) { return std::pair(pair.second, pair.first); };
  std::ranges::transform(pairs, values.begin(), [&](const ResidualPair& pair) {
    const std::pair wanted(std::max(pair.first, pair.second), std::min(pair.first, pair.second));
    const auto found = std::ranges::lower_bound(*tested, wanted, {}, indices);
    return found != tested->end() && indices(*found) == wanted ? found->q_value : 1;
  });
  return values;
}

Matrix Model::impute(const MatrixView& observations, const Context& context) const {
  const Matrix columns =
      state_->result_of(ModelOperation::impute, observations.transposed(), context);
  return with_runtime(context, [&](Runtime& runtime) {
    const Reservation reserved(runtime.budget(), 2 * bytes_of(columns.rows(), columns.cols()));
    Matrix rows(columns.cols(), columns.rows());
    dense::copy(runtime, MatrixView(columns).transposed(), block_of(rows));
    return rows;
  });
}

Matrix Model::scores(const MatrixView& observations, const Context& context) const {
  Matrix columns = state_->result_of(ModelOperation::impute, observations.transposed(), context);
  return with_runtime(context, [&](Runtime& runtime) {
    const Reservation reserved(runtime.budget(), bytes_of(dimension() + factors(), columns.cols()));
    for (Index t = 0; t < columns.cols(); ++t) {
      for (Index j = 0; j < columns.rows(); ++j) columns(j, t) -= parts().mean[j];
    }
    Matrix result(columns.cols(), factors());
    dense::multiply(runtime, transposed(block_of(columns)), block_of(parts().eigenvectors),
                    block_of(result));
    return result;
  });
}

Matrix Model::sample(Index count, std::optional<double> df, std::uint64_t seed,
                     const Context& context) const {
  return with_runtime(context, [&](Runtime& runtime) {
    if (count < 0) throw ArgumentError(fmt::format("there cannot be {} draws", count));
    if (df == INFINITY) df.reset();
    if (df && (std::isnan(*df) || *df <= 2))
      throw ArgumentError(
          fmt::format("`df` must be above 2 for a covariance to exist, not {:g}", *df));
    return runtime.step("sample", [&] {
      return draw_rows(runtime, parts(), state_->whole(runtime).solve, count, df, seed);
    });
  });
}

}  // namespace tailcov
