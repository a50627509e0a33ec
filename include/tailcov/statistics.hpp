#pragma once

/// @file
/// The robust statistics that the fit is built from. The data has an observation in each row.

#include <optional>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// Options for `huber_means`.
struct HuberOptions {
  /// The level H at which deviations from the mean are clipped.
  HuberLevel level = Automatic{};
  /// The automatic H solves sum min((y - mean)^2, H^2) / H^2 = z. By default z = min(ln np, n/2).
  std::optional<double> z{};
};

/// The result of `huber_means`.
struct HuberMeans {
  /// Each column's mean.
  std::vector<double> means{};
  /// Each column's H. It is 0 where no positive H solves the equation, and the mean is then the
  /// median.
  std::vector<double> levels{};
  /// The ratio of the levels to the automatic ones: 1 unless they were cross-validated.
  double multiple = 1;
};

/// Leading eigenvalues, and their eigenvectors.
struct Eigenpairs {
  /// The eigenvalues, descending.
  std::vector<double> values{};
  /// An eigenvector in each column, with its entry of largest magnitude positive.
  Matrix vectors{};
};

/// For each column, the mean that solves sum clip(y - mean, -H, H) = 0.
[[nodiscard]] TAILCOV_FUNCTION HuberMeans huber_means(const MatrixView& data,
                                                      const HuberOptions& options = {},
                                                      const Context& context = {});

/// The simple estimate of each row's xi that the paper calls ZL11: |y - Huber mean| / sqrt(p).
/// Unlike IPSN's, it does not remove the factors first.
[[nodiscard]] TAILCOV_FUNCTION std::vector<double> zl11_xi(const MatrixView& data,
                                                           const Context& context = {});

/// The p x p spatial Kendall's tau: the mean of d d' / |d|^2 over the differences d of two rows.
[[nodiscard]] TAILCOV_FUNCTION Matrix spatial_kendall(const MatrixView& data,
                                                      const Context& context = {});

/// The `count` leading eigenpairs of `spatial_kendall`. No p x p matrix is formed when p >= n.
[[nodiscard]] TAILCOV_FUNCTION Eigenpairs spatial_kendall_eigenpairs(const MatrixView& data,
                                                                     Index count,
                                                                     const Context& context = {});

/// The number of factors that `fit` keeps under this rule with `Options::published()`, and for POET
/// and FLW. The default estimate chooses its own, which is `Model::factors()`. Like `fit`, and
/// unlike the other functions here, it sets constant columns and holidays aside.
[[nodiscard]] TAILCOV_FUNCTION Index count_factors(const MatrixView& data,
                                                   FactorRule rule = FactorRule::edge,
                                                   const Context& context = {});

}  // namespace tailcov
