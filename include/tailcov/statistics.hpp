#pragma once

// The robust statistics that the fit is built from. Rows are observations.

#include <optional>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

struct HuberOptions {
  HuberLevel level = Automatic{};
  /// The automatic H solves sum min((y - mean)^2, H^2) / H^2 = z. By default z = min(ln np, n/2).
  std::optional<double> z{};
};

struct HuberMeans {
  std::vector<double> means{};
  /// Each column's H; 0 where no positive H solves the equation, and the mean is the median.
  std::vector<double> levels{};
  /// The level over the automatic one: 1 unless it was cross-validated.
  double multiple = 1;
};

struct Eigenpairs {
  /// Descending.
  std::vector<double> values{};
  /// p x count, with each column's largest entry positive.
  Matrix vectors{};
};

/// For each column, the mean that solves sum clip(y - mean, -H, H) = 0.
[[nodiscard]] TAILCOV_API HuberMeans huber_means(const MatrixView& data,
                                                 const HuberOptions& options = {},
                                                 const Context& context = {});

/// ZL11's estimate of each row's xi, |y - Huber mean| / sqrt(p), which allows for no factors.
[[nodiscard]] TAILCOV_API std::vector<double> zl11_xi(const MatrixView& data,
                                                      const Context& context = {});

/// The p x p spatial Kendall's tau: the mean of d d' / |d|^2 over the differences d of two rows.
[[nodiscard]] TAILCOV_API Matrix spatial_kendall(const MatrixView& data,
                                                 const Context& context = {});

/// Its leading eigenpairs. No p x p matrix is formed when p >= n.
[[nodiscard]] TAILCOV_API Eigenpairs spatial_kendall_eigenpairs(const MatrixView& data, Index count,
                                                                const Context& context = {});

/// The number of factors that `fit` would keep under this rule. Of the functions here it alone sets
/// constant columns and rows of zeros aside.
[[nodiscard]] TAILCOV_API Index count_factors(const MatrixView& data,
                                              FactorRule rule = FactorRule::edge,
                                              const Context& context = {});

}  // namespace tailcov
