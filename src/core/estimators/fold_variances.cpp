#include "core/estimators/fold_variances.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/backend/distributed.hpp"
#include "core/backend/row_bands.hpp"
#include "core/statistics/huber.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail {
namespace {

using FoldBackend = BackendView<DenseOps, ColumnOps>;

// A small eigenproblem runs on one thread, so then the folds run side by side. Under MPI those of
// tall data cannot, since they gather rows.
bool are_side_by_side(BackendView<DenseOps> backend, Index rows, Index cols) {
  return backend.dense().is_thread_safe() && std::min(rows, cols) <= dense::kLargestSerialMatrix &&
         (cols >= rows || backend.comm().is_single_rank());
}

struct Fold {
  Fold(Index number, std::span<const double> intercept)
      : mean_weights(intercept.begin(), intercept.end()) {
    for (Index t = 0; t < std::ssize(intercept); ++t) {
      const bool is_held = t % kFolds == number;
      (is_held ? held : training).push_back(t);
      if (is_held) mean_weights[t] = 0;
    }
    const double training_weight =
        std::inner_product(mean_weights.begin(), mean_weights.end(), mean_weights.begin(), 0.0);
    for (double& weight : mean_weights) weight /= training_weight;
  }

  std::vector<Index> training;
  std::vector<Index> held;
  // b, such that the training mean is Z'b, and the centred data is Z - c b'Z.
  std::vector<double> mean_weights;
};

// The leading eigenpairs of a fold's training matrix.
struct TrainingSpectrum {
  TrainingSpectrum(FoldBackend backend, ConstBlock matrix, Index ranks)
      : vectors(backend.memory().allocate(matrix.rows, ranks)) {
    if (ranks > 0) values = backend.dense().leading_eigenpairs(matrix, vectors);
  }

  // Rounding decides the direction of a tiny eigenvalue, as two nearly equal rows give. The data is
  // in units of its noise, whose eigenvalues are about n or more.
  [[nodiscard]] bool has_direction(Index k, Index rows) const {
    return values[k] > std::max(1e-12 * values[0], 1e-4 * to_double(rows));
  }

  Array vectors;
  std::vector<double> values;
};

Array submatrix(FoldBackend backend, ConstBlock matrix, std::span<const Index> rows,
                std::span<const Index> cols) {
  Array part = backend.memory().allocate(std::ssize(rows), matrix.cols);
  backend.memory().gather_rows(matrix, rows, part);
  backend.columns().keep(part, all_indices(part.rows), cols);
  return part;
}

// square += alpha left right', for single columns.
void add_outer(FoldBackend backend, double alpha, ConstBlock left, ConstBlock right, Block square) {
  backend.dense().multiply(left, transposed(right), square, {.alpha = alpha, .beta = 1});
}

// The centred rows have the Gram matrix (I - c b') G (I - b c'). If its training block has the
// eigenpair (lambda, a), the held-out rows' scores are (its held-out rows) a / sqrt(lambda).
HeldOutSquares from_row_gram(FoldBackend backend, ConstBlock gram,
                             std::span<const double> intercept, const Fold& fold, Index ranks) {
  Array centred = copied(backend, gram);
  const Array c = uploaded(backend, intercept);
  const Array b = uploaded(backend, fold.mean_weights);
  add_outer(backend, -1, product(backend, centred, b), c, centred);
  add_outer(backend, -1, c, product(backend, transposed(centred), b), centred);
  const std::vector<double> norms = values_at(diagonal_on_host(backend, centred), fold.held);
  const Array cross = submatrix(backend, centred, fold.held, fold.training);
  backend.columns().keep(centred, fold.training, fold.training);

  const TrainingSpectrum spectrum(backend, centred, ranks);
  std::vector<double> along =
      backend.columns().squared_column_norms(product(backend, cross, spectrum.vectors));
  for (Index k = 0; k < ranks; ++k)
    along[k] = spectrum.has_direction(k, std::ssize(intercept)) ? along[k] / spectrum.values[k] : 0;
  return {.along = std::move(along), .total = std::reduce(norms.begin(), norms.end())};
}

// About the training mean m, the rows Z - c m' have the matrix Z'Z - s m' - m s' + c'c m m', where
// s = Z'c. The training rows have that less the held-out rows' matrix.
HeldOutSquares from_column_gram(FoldBackend backend, ConstBlock data, ConstBlock gram,
                                std::span<const double> intercept, const Fold& fold, Index ranks) {
  const auto column_sums = [&](std::span<const double> by_row) {
    return uploaded(backend, backend.comm().allgatherv(times(backend, transposed(data), by_row)));
  };
  const Array mean = column_sums(fold.mean_weights);
  BandedGram held_sum(backend, gram.rows);
  for_row_bands(backend, data, fold.held, [&](Block band, std::span<const Index> rows) {
    std::vector<double> own_intercept;
    for (const Index t : rows) own_intercept.push_back(intercept[t]);
    add_outer(backend, -1, uploaded(backend, own_intercept), mean, band);
    held_sum.add(band);
  });
  const Array held = std::move(held_sum).total();
  const Array training = copied(backend, gram);
  const Array sums = column_sums(intercept);
  add_outer(backend, -1, sums, mean, training);
  add_outer(backend, -1, mean, sums, training);
  add_outer(backend, std::inner_product(intercept.begin(), intercept.end(), intercept.begin(), 0.0),
            mean, mean, training);
  backend.dense().axpby(held, training, {.alpha = -1, .beta = 1});

  const TrainingSpectrum spectrum(backend, training, ranks);
  std::vector<double> along =
      backend.columns().column_dots(spectrum.vectors, product(backend, held, spectrum.vectors));
  for (Index k = 0; k < ranks; ++k)
    along[k] = spectrum.has_direction(k, std::ssize(intercept)) ? along[k] : 0;
  const std::vector<double> variances = diagonal_on_host(backend, held);
  return {.along = std::move(along), .total = std::reduce(variances.begin(), variances.end())};
}

}  // namespace

HeldOutSquares held_out_squares(FoldBackend backend, ConstBlock data, ConstBlock gram,
                                std::span<const double> intercept, Index ranks) {
  const Index folds = std::min(kFolds, data.rows);
  const Index cols = total_columns(backend, data);
  std::vector<HeldOutSquares> parts(folds);
  backend.runtime().for_ranges(
      folds, are_side_by_side(backend, data.rows, cols) ? 1 : folds, [&](Index begin, Index end) {
        for (Index number = begin; number < end; ++number) {
          const Fold fold(number, intercept);
          parts[number] = cols >= data.rows
                              ? from_row_gram(backend, gram, intercept, fold, ranks)
                              : from_column_gram(backend, data, gram, intercept, fold, ranks);
          backend.runtime().report(to_double(number + 1) / to_double(folds));
        }
      });
  std::vector<double> sums(ranks + 1);
  for (const HeldOutSquares& part : parts) {
    for (Index k = 0; k < ranks; ++k) sums[k] += part.along[k];
    sums[ranks] += part.total;
  }
  sums = backend.comm().broadcast(std::move(sums));
  return {.along = {sums.begin(), sums.end() - 1}, .total = sums.back()};
}

std::int64_t fold_bytes(BackendView<DenseOps> backend, Index rows, Index cols) {
  const Index side = std::min(rows, cols);
  const Index at_once = are_side_by_side(backend, rows, cols)
                            ? std::min<Index>(kFolds, backend.runtime().settings().threads)
                            : 1;
  const std::int64_t band =
      rows > cols ? band_bytes(backend.comm(), std::min(ceil_div(rows, kFolds), kBandRows), cols)
                  : 0;
  return at_once * (6 * array_bytes(side, side) + band + array_bytes(rows, 3));
}

}  // namespace tailcov::detail
