#include "core/data/factor_imputer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/statistics/eigenbasis.hpp"
#include "core/statistics/factor_count.hpp"
#include "linalg/blas.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail {
namespace {

constexpr int kBalancingSweeps = 3;
constexpr int kFinalRefits = 2;
// The least share of the variance that is taken to be noise.
constexpr double kMinNoise = 0.01;
// In a row's coverage, a column's variance counts as at most 10 times, and at least a tenth of, the
// typical one. Otherwise one column in other units would decide the coverage alone.
constexpr double kMaxRelativeVariance = 10;

// Each column's variance over the geometric mean of all, clamped. The variance is 1 / multiplier^2,
// for the multiplier that scaled the column to mean square 1.
std::vector<double> relative_variances(const Communicator& comm, std::vector<double> multipliers) {
  double logs = 0;
  for (const double multiplier : multipliers) logs += std::log(multiplier);
  const double mean_log = comm.sum(logs) / to_double(comm.sum(std::ssize(multipliers)));
  for (double& value : multipliers) {
    value = std::clamp(std::exp(2 * (mean_log - std::log(value))), 1 / kMaxRelativeVariance,
                       kMaxRelativeVariance);
  }
  return multipliers;
}

// A normal prior on each coefficient of a regression.
struct Prior {
  std::vector<double> means;
  // The noise's variance over the prior's.
  std::vector<double> ridges;
};

// Row i of the result is the ridge regression of row i of `values` on `design`, using only the
// cells that are observed. `values` must be 0 in its gaps. Multiplying the products of pairs of
// design columns by the mask gives the normal equations of all rows at once, as packed lower
// triangles. The rows of `design` are distributed over `comm`.
Array regress(BackendView<DenseOps, ColumnOps> backend, const Communicator& comm, Operand values,
              Operand observed, ConstBlock design, const Prior& prior) {
  const Index count = design.cols;
  const auto packed = [](Index row, Index col) { return row * (row + 1) / 2 + col; };
  const Array products = backend.memory().allocate(design.rows, packed(count, 0));
  std::vector<double> column(design.rows);
  for (Index k = 0; k < count; ++k) {
    const Block part = products.column_range(packed(k, 0), k + 1);
    copy_block(backend, design.column_range(0, k + 1), part);
    backend.memory().download(design.column_range(k, 1), column_of(column));
    backend.columns().scale(part, column, {});
  }
  Runtime& runtime = backend.runtime();
  const Reservation reserved(runtime.budget(), bytes_of(values.rows(), products.cols + count));
  Matrix normals = downloaded(backend, product(backend, transposed(products), observed.flipped()));
  Matrix solutions = downloaded(backend, product(backend, transposed(design), values.flipped()));
  for (Matrix* sums : {&normals, &solutions}) {
    comm.allreduce_sum({sums->data(), sums->data() + block_of(*sums).size()});
  }
  runtime.for_ranges(solutions.cols(), 128, [&](Index begin, Index end) {
    Matrix normal(count, count);
    for (Index i = begin; i < end; ++i) {
      for (Index row = 0; row < count; ++row) {
        for (Index col = 0; col <= row; ++col) normal(row, col) = normals(packed(row, col), i);
        normal(row, row) += prior.ridges[row];
        solutions(row, i) += prior.ridges[row] * prior.means[row];
      }
      if (!blas::potrf(block_of(normal))) throw NumericalError("the gaps cannot be filled");
      blas::potrs(block_of(normal), block_of(solutions).column_range(i, 1));
    }
  });
  return uploaded(backend, MatrixView(solutions).transposed());
}

class FactorImputer {
 public:
  FactorImputer(BackendView<DenseOps, ColumnOps> backend, Block data, ConstBlock observed);

  GapModel take_model() {
    return {.scores = std::move(scores_),
            .loadings = std::move(loadings_),
            .coverage = std::move(coverage_)};
  }

 private:
  // For each row, or for each column: its number of observed cells, and the factor that it has been
  // multiplied by so far.
  struct Side {
    std::vector<double> counts;
    std::vector<double> multipliers;

    /// Returns the factors that give each row or column a mean square of 1, from its sum of
    /// squares, and applies them to `multipliers`.
    std::vector<double> normalisers(std::vector<double> squares);
  };

  // `ColumnOps::scale`, applied both to the data and to the factors that fill its gaps.
  void rescale(Block data, std::span<const double> by_row, std::span<const double> by_column);
  void balance(Block data, Side& rows, Side& cols, std::vector<double> row_squares);
  void add_factors(Block data, double most_gaps);
  void refit(Block data, Eigenbasis of_gram);
  void clear(Block data) const { backend_.columns().fill_gaps(data, observed_, {}, {}); }
  void fill(Block data) const { backend_.columns().fill_gaps(data, observed_, scores_, loadings_); }

  BackendView<DenseOps, ColumnOps> backend_;
  ConstBlock observed_;
  Index cols_;
  std::vector<double> coverage_;
  Array scores_;
  Array loadings_;
};

std::vector<double> FactorImputer::Side::normalisers(std::vector<double> squares) {
  for (std::size_t k = 0; k < squares.size(); ++k) {
    squares[k] = squares[k] > 0 ? std::sqrt(counts[k]) / std::sqrt(squares[k]) : 1;
    multipliers[k] *= squares[k];
  }
  return squares;
}

FactorImputer::FactorImputer(BackendView<DenseOps, ColumnOps> backend, Block data,
                             ConstBlock observed)
    : backend_(backend), observed_(observed), cols_(total_columns(backend, data)) {
  const std::vector down(data.rows, 1.0);
  const std::vector across(data.cols, 1.0);
  Side rows{.counts = distributed_times(backend, observed, across), .multipliers = down};
  Side cols{.counts = times(backend, transposed(observed), down), .multipliers = across};
  // Scale rows and columns to mean square 1, so that no outlying row or large column dominates the
  // factors. The scaling is undone at the end.
  clear(data);
  for (int sweep = 0; sweep < kBalancingSweeps; ++sweep) {
    balance(data, rows, cols, distributed_squared_row_norms(backend, data));
  }
  const std::vector<double> shares = relative_variances(backend.comm(), cols.multipliers);
  coverage_ = distributed_times(backend, observed, shares);
  const double whole = backend.comm().sum(std::reduce(shares.begin(), shares.end()));
  for (double& share : coverage_) share /= whole;

  const double fewest = std::ranges::min(backend.comm().allgatherv(cols.counts));
  add_factors(data, to_double(data.rows) - fewest);
  if (const Index count = scores_.cols; count > 0) {
    // As in step II, scale each row again by the norm of what the factors leave of it.
    std::vector<double> squares = distributed_squared_row_norms(backend, data, scores_, loadings_);
    for (Index t = 0; t < data.rows; ++t) {
      squares[t] = std::max(squares[t], kMinNoise * rows.counts[t]);
    }
    clear(data);
    balance(data, rows, cols, std::move(squares));
    fill(data);
    for (int round = 0; round < kFinalRefits; ++round) {
      refit(data, leading_eigenbasis(backend, smaller_gram_matrix(backend, data), count));
    }
  }
  rescale(data, dense::reciprocals(rows.multipliers), dense::reciprocals(cols.multipliers));
}

void FactorImputer::rescale(Block data, std::span<const double> by_row,
                            std::span<const double> by_column) {
  backend_.columns().scale(data, by_row, by_column);
  if (scores_.cols == 0) return;
  backend_.columns().scale(scores_, by_row, {});
  backend_.columns().scale(loadings_, by_column, {});
}

// Scales the rows, whose sums of squares are given, and then the columns, to mean square 1 over
// their observed cells. The gaps must hold 0.
void FactorImputer::balance(Block data, Side& rows, Side& cols, std::vector<double> row_squares) {
  rescale(data, rows.normalisers(std::move(row_squares)), {});
  rescale(data, {}, cols.normalisers(backend_.columns().squared_column_norms(data)));
}

// Adds factors while the next eigenvalue is above the noise edge. Zeros in the gaps create a
// spurious copy of each real factor. It is several times weaker, and has at most about the share f
// of the factor's strength, where f is the largest share of a column that is missing. So with
// g = max(2, 1 / 2f), a round adds only those over 1 / g as strong as its first, and multiplies
// their number by at most g. Refilling the gaps then removes their copies before those could be
// added.
void FactorImputer::add_factors(Block data, double most_gaps) {
  const double rows = to_double(data.rows);
  const Index cap = std::min(factor_cap(rows, cols_), kMaxByEdge);
  const double growth = std::max(2.0, rows / (2 * most_gaps));
  for (Index count = 0; count < cap;) {
    const double most = std::min(growth * std::max(to_double(count), 0.5), to_double(cap));
    Eigenbasis basis =
        leading_eigenbasis(backend_, smaller_gram_matrix(backend_, data), static_cast<Index>(most));
    const double least = std::max(noise_edge(rows, cols_) * rows, basis.values[count] / growth);
    if (basis.values[count] <= least) return;
    std::erase_if(basis.values, [&](double value) { return value <= least; });
    count = basis.vectors.cols = std::ssize(basis.values);
    refit(data, std::move(basis));
    backend_.runtime().report(to_double(count) / to_double(cap));
  }
}

// One round of alternating ridge regressions: scores on eigenvectors, then loadings on scores, and
// then the gaps are refilled. A score's prior has mean 0 and its eigenvalue as variance. A
// loading's has the mean and variance of that factor's loadings over the columns, so a column with
// a short history is drawn toward the typical one.
void FactorImputer::refit(Block data, Eigenbasis of_gram) {
  const double cols = to_double(cols_);
  auto [values, vectors] = pilot_eigenbasis(backend_, data, std::move(of_gram));
  const double noise = std::max(1 - std::reduce(values.begin(), values.end()) / cols, kMinNoise);
  for (double& value : values) value = noise / value;
  clear(data);
  scores_ = regress(backend_, backend_.comm(), data, observed_, vectors,
                    {.means = std::vector(values.size(), 0.0), .ridges = values});
  Prior typical{.means = backend_.comm().sums(
                    times(backend_, transposed(vectors), std::vector(data.cols, 1 / cols))),
                .ridges = {}};
  for (const double mean : typical.means)
    typical.ridges.push_back(noise * cols / std::max(1 - cols * mean * mean, kMinNoise));
  loadings_ =
      regress(backend_, Communicator(), transposed(data), transposed(observed_), scores_, typical);
  fill(data);
}

}  // namespace

GapModel impute(BackendView<DenseOps, ColumnOps> backend, Block data, ConstBlock observed) {
  return FactorImputer(backend, data, observed).take_model();
}

}  // namespace tailcov::detail
