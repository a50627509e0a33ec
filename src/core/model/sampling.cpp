#include "core/model/sampling.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/model/scatter.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/kernels/kernels.hpp"
#include "linalg/sparse.hpp"
#include "linalg/square_root.hpp"
#include "util/hash.hpp"
#include "util/random.hpp"

namespace tailcov::detail {
namespace {

Array standard_normals(Runtime& runtime, Random& random, Index cols) {
  Array values = dense::allocate(runtime, dense::kSparsePanel, cols);
  std::generate_n(values.data, values.size(), [&] { return random.normal(); });
  return values;
}

// The scatter's Cholesky factor. Each variance is raised by a share of 1e-10, so that a singular
// scatter has one too.
Matrix dense_root(Runtime& runtime, const ModelParts& parts) {
  Matrix root = dense_scatter(runtime, parts);
  std::vector<double> has_variance(root.cols());
  for (Index j = 0; j < root.cols(); ++j) {
    has_variance[j] = root(j, j) != 0 ? 1 : 0;
    root(j, j) = root(j, j) != 0 ? root(j, j) * (1 + 1e-10) : 1;
  }
  if (!dense::cholesky(runtime, block_of(root)))
    throw NumericalError("the covariance is not positive definite; fit with the repair on");
  for (Index j = 0; j < root.cols(); ++j) {
    std::fill_n(&root(0, j), j, 0.0);
    root(j, j) *= has_variance[j];
  }
  return root;
}

// Draws Gaussian rows whose covariance is the scatter S, as y = W f + F z. Here f and z are
// standard normal, W holds the loadings of the positive eigenvalues, and F F' is the residual.
//
// With loadings N of negative eigenvalues, y has the covariance S + N N'. Let Z = S^-1 N and
// H = I + N'Z. Then y - N (H + H^(1/2))^-1 Z'y has the covariance S.
class GaussianRows {
 public:
  GaussianRows(Runtime& runtime, const ModelParts& parts, const CovarianceSolve& solve) {
    const Index size = std::ssize(parts.mean);
    if (is_nearly_dense_or_small(parts.residual)) {
      reserved_ = {runtime.budget(), bytes_of(size, size)};
      loadings_ = dense_root(runtime, parts);
      positive_ = size;
      return;
    }
    reserved_ = {runtime.budget(), bytes_of(size, parts.eigenvectors.cols())};
    residual_.emplace(runtime, parts.residual);
    std::vector<Index> order = all_indices(parts.eigenvectors.cols());
    positive_ =
        std::ranges::stable_partition(order, [&](Index k) { return parts.eigenvalues[k] > 0; })
            .begin() -
        order.begin();
    loadings_ = Matrix(size, std::ssize(order));
    for (Index to = 0; const Index k : order) {
      dense::axpby(block_of(parts.eigenvectors).column_range(k, 1),
                   block_of(loadings_).column_range(to++, 1),
                   {.alpha = std::sqrt(std::abs(parts.eigenvalues[k]))});
    }
    if (negative().cols > 0) find_correction(runtime, parts.scale, solve);
  }

  // `dense::kSparsePanel` draws, one in each row.
  Array draw(Runtime& runtime, Random& random) const {
    const Index size = loadings_.rows();
    Array rows = residual_ ? standard_normals(runtime, random, size)
                           : dense::allocate(runtime, dense::kSparsePanel, size);
    if (residual_) residual_->apply(runtime, rows);
    dense::multiply(runtime, standard_normals(runtime, random, positive_),
                    transposed(block_of(loadings_).column_range(0, positive_)), rows,
                    {.beta = residual_ ? 1.0 : 0.0});
    if (negative().cols > 0) {
      const Array scores = dense::allocate(runtime, rows.rows, negative().cols);
      dense::multiply(runtime, rows, correction_, scores);
      dense::multiply(runtime, scores, transposed(negative()), rows, {.alpha = -1, .beta = 1});
    }
    return rows;
  }

 private:
  [[nodiscard]] ConstBlock negative() const {
    return block_of(loadings_).column_range(positive_, loadings_.cols() - positive_);
  }

  void find_correction(Runtime& runtime, double scale, const CovarianceSolve& solve) {
    const Index count = negative().cols;
    const Array solved = dense::allocate(runtime, loadings_.rows(), count);
    dense::axpby(negative(), solved, {.alpha = scale});
    solve(solved);
    Matrix h = distributed_scores(runtime, negative(), solved);
    for (Index k = 0; k < count; ++k) h(k, k) += 1;
    // H becomes (H + H^(1/2))^-1, as the Gram matrix of its scaled eigenvectors.
    const Array vectors = dense::allocate(runtime, count, count);
    std::vector<double> scales = dense::leading_eigenpairs(runtime, block_of(h), vectors);
    for (double& value : scales) value = 1 / std::sqrt(value + std::sqrt(value));
    dense::scale(runtime, vectors, {}, scales);
    dense::gram(runtime, vectors, block_of(h));
    correction_ = dense::allocate(runtime, solved.rows, count);
    dense::multiply(runtime, solved, block_of(h), correction_);
  }

  Reservation reserved_;
  // W, and then N. For a small or dense model, W is the whole Cholesky factor, and there is no F.
  Matrix loadings_;
  Index positive_ = 0;
  std::optional<SparseSquareRoot> residual_;
  // Z (H + H^(1/2))^-1.
  Array correction_;
};

}  // namespace

// A Gaussian row times sqrt((df - 2) / chi-squared) is Student's t, and has the same covariance.
Matrix draw_rows(Runtime& runtime, const ModelParts& parts, const CovarianceSolve& solve,
                 Index count, std::optional<double> df, std::uint64_t seed) {
  const Index size = std::ssize(parts.mean);
  const Reservation reserved(runtime.budget(), bytes_of(count, size));
  const GaussianRows gaussian(runtime, parts, solve);
  Matrix result(count, size);
  runtime.for_ranges(count, dense::kSparsePanel, [&](Index begin, Index end) {
    Random random(mix_bits(seed) + begin);
    const Array rows = gaussian.draw(runtime, random);
    std::vector sizes(end - begin, std::sqrt(parts.scale));
    if (df) {
      for (double& factor : sizes) factor *= std::sqrt((*df - 2) / random.chi_squared(*df));
    }
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < end - begin; ++i)
        result(begin + i, j) = parts.mean[j] + sizes[i] * rows(i, j);
    }
    runtime.report(to_double(end) / to_double(count));
  });
  return result;
}

}  // namespace tailcov::detail
