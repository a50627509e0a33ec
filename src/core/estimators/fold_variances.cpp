#include "core/estimators/fold_variances.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/backend/distributed.hpp"
#include "core/backend/row_bands.hpp"
#include "core/estimators/fit_plan.hpp"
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

  // eigenvalue^power for each rank. It is 0 for a tiny eigenvalue, as two nearly equal rows give,
  // whose direction rounding decides. The data is in units of its noise, whose eigenvalues are
  // about n or more.
  [[nodiscard]] std::vector<double> powers(double power, Index rows) const {
    std::vector<double> result = values;
    for (double& value : result)
      value =
          value > std::max(1e-12 * values[0], 1e-4 * to_double(rows)) ? std::pow(value, power) : 0;
    return result;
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
Folds::Result from_row_gram(FoldBackend backend, ConstBlock gram, std::span<const double> intercept,
                            const Fold& fold, Index ranks) {
  Array centred = copied(backend, gram);
  const Array c = uploaded(backend, intercept);
  const Array b = uploaded(backend, fold.mean_weights);
  add_outer(backend, -1, product(backend, centred, b), c, centred);
  add_outer(backend, -1, c, product(backend, transposed(centred), b), centred);
  std::vector<double> norms = values_at(diagonal_on_host(backend, centred), fold.held);
  const Array cross = submatrix(backend, centred, fold.held, fold.training);
  backend.columns().keep(centred, fold.training, fold.training);

  const TrainingSpectrum spectrum(backend, centred, ranks);
  Array scores = product(backend, cross, spectrum.vectors);
  backend.columns().scale(scores, {}, spectrum.powers(-0.5, std::ssize(intercept)));
  return {.squares = {.along = backend.columns().squared_column_norms(scores),
                      .total = std::reduce(norms.begin(), norms.end())},
          .by_rank = std::move(scores),
          .norms = std::move(norms)};
}

// Subtracts the intercept's multiple of the mean from these rows.
void centre_rows(FoldBackend backend, Block band, std::span<const Index> rows,
                 std::span<const double> intercept, ConstBlock mean) {
  std::vector<double> own;
  for (const Index t : rows) own.push_back(intercept[t]);
  add_outer(backend, -1, uploaded(backend, own), mean, band);
}

// About the training mean m, the rows Z - c m' have the matrix Z'Z - s m' - m s' + c'c m m', where
// s = Z'c. The training rows have that less the held-out rows' matrix.
Folds::Result from_column_gram(FoldBackend backend, ConstBlock data, ConstBlock gram,
                               std::span<const double> intercept, const Fold& fold, Index ranks) {
  const auto column_sums = [&](std::span<const double> by_row) {
    return uploaded(backend, backend.comm().allgatherv(times(backend, transposed(data), by_row)));
  };
  Array mean = column_sums(fold.mean_weights);
  BandedGram held_sum(backend, gram.rows);
  for_row_bands(backend, data, fold.held, [&](Block band, std::span<const Index> rows) {
    centre_rows(backend, band, rows, intercept, mean);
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

  TrainingSpectrum spectrum(backend, training, ranks);
  backend.columns().scale(spectrum.vectors, {}, spectrum.powers(0, std::ssize(intercept)));
  const std::vector<double> variances = diagonal_on_host(backend, held);
  return {.squares = {.along = backend.columns().column_dots(
                          spectrum.vectors, product(backend, held, spectrum.vectors)),
                      .total = std::reduce(variances.begin(), variances.end())},
          .by_rank = std::move(spectrum.vectors),
          .mean = std::move(mean)};
}

// The rows in runs of `kBandRows`, each sorted by fold. One pass over the data then serves all
// folds.
std::vector<Index> by_band_and_fold(Index rows) {
  std::vector<Index> order;
  for (Index first = 0; first < rows; first += kBandRows) {
    for (Index start = first; start < first + kFolds; ++start) {
      for (Index t = start; t < std::min(first + kBandRows, rows); t += kFolds) order.push_back(t);
    }
  }
  return order;
}

}  // namespace

Folds::Folds(FoldBackend backend, ConstBlock data, ConstBlock gram,
             std::span<const double> intercept, Index ranks)
    : backend_(backend),
      data_(data),
      intercept_(intercept),
      is_wide_(is_wide(backend, data)),
      folds_(std::min(kFolds, data.rows)) {
  const Index folds = std::ssize(folds_);
  backend.runtime().for_ranges(
      folds, are_side_by_side(backend, data.rows, total_columns(backend, data)) ? 1 : folds,
      [&](Index begin, Index end) {
        for (Index number = begin; number < end; ++number) {
          const Fold fold(number, intercept);
          folds_[number] = is_wide_ ? from_row_gram(backend, gram, intercept, fold, ranks)
                                    : from_column_gram(backend, data, gram, intercept, fold, ranks);
          backend.runtime().report(to_double(number + 1) / to_double(folds));
        }
      });
}

HeldOutSquares Folds::squares() const {
  const Index ranks = folds_[0].by_rank.cols;
  std::vector<double> sums(ranks + 1);
  for (const Result& fold : folds_) {
    for (Index k = 0; k < ranks; ++k) sums[k] += fold.squares.along[k];
    sums[ranks] += fold.squares.total;
  }
  sums = backend_.comm().broadcast(std::move(sums));
  return {.along = {sums.begin(), sums.end() - 1}, .total = sums.back()};
}

// With the scores a, the distance is |z|^2 / rest + sum a_k^2 (1 / along_k - 1 / rest).
std::vector<double> Folds::distances(std::span<const double> along, double rest) const {
  std::vector<double> result(data_.rows);
  const Index kept = std::ssize(along);
  const auto set = [&](std::span<const Index> rows, const std::vector<double>& norms,
                       ConstBlock scores) {
    const Matrix a = downloaded(backend_, scores);
    for (Index i = 0; i < a.rows(); ++i) {
      double distance = norms[i] / rest;
      for (Index k = 0; k < kept; ++k) distance += a(i, k) * a(i, k) * (1 / along[k] - 1 / rest);
      result[rows[i]] = std::max(distance, 0.0);
    }
  };
  if (is_wide_) {
    for (Index number = 0; const Result& fold : folds_)
      set(Fold(number++, intercept_).held, fold.norms, fold.by_rank.column_range(0, kept));
    return backend_.comm().broadcast(std::move(result));
  }
  for_row_bands(
      backend_, data_, by_band_and_fold(data_.rows), [&](Block band, std::span<const Index> rows) {
        for (Index first = 0, count = 0; first < band.rows; first += count) {
          const Index number = rows[first] % kFolds;
          for (count = 1; first + count < band.rows && rows[first + count] % kFolds == number;)
            ++count;
          const Array run = copied(backend_, band.row_range(first, count));
          centre_rows(backend_, run, rows.subspan(first, count), intercept_, folds_[number].mean);
          set(rows.subspan(first, count), backend_.columns().squared_row_norms(run, {}, {}),
              product(backend_, run, folds_[number].by_rank.column_range(0, kept)));
        }
      });
  return backend_.comm().sums(std::move(result));
}

std::int64_t fold_bytes(BackendView<DenseOps> backend, Index rows, Index cols) {
  const Index side = std::min(rows, cols);
  const Index at_once = are_side_by_side(backend, rows, cols)
                            ? std::min<Index>(kFolds, backend.runtime().settings().threads)
                            : 1;
  const std::int64_t band =
      rows > cols ? band_bytes(backend.comm(), std::min(ceil_div(rows, kFolds), kBandRows), cols)
                  : 0;
  return kFolds * array_bytes(rows > cols ? cols : ceil_div(rows, kFolds),
                              std::min(side, kMaxHeldOutRanks)) +
         at_once * (6 * array_bytes(side, side) + band + array_bytes(rows, 3));
}

}  // namespace tailcov::detail
