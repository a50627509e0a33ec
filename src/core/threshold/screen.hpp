#pragma once

// The bounds of step V's screen, which the back ends share. docs/fast-path.md derives them.
//
// For columns u_i and u_j of mean square 1, let s = mean(u_i u_j) and m = mean(u_i^2 u_j^2). The
// pair survives the threshold exactly when s^2 > kappa m. The screen bounds |s| from above and m
// from below, each by one product of 8-bit integers, and excludes the pairs that cannot survive.

#include <cmath>

#include "core/backend/pair.hpp"
#include "core/backend/threshold_ops.hpp"
#include "linalg/block.hpp"
#include "util/host_device.hpp"
#include "util/sizes.hpp"

namespace tailcov::detail {

constexpr double kLargestSquare = 127;
constexpr double kMaxSquareScale = 16;

/// The scale g of a column's squares, given its largest |u|. A large g clips the squares that carry
/// most of m in a heavy-tailed column, and a small one rounds the others down to 0. So g just fits
/// the largest square in a byte, but is at least 4, which serves real data best.
constexpr double square_scale(double largest) {
  const double reach = largest * largest;
  if (kMaxSquareScale * reach < kLargestSquare) return kMaxSquareScale;
  return 4 * reach < kLargestSquare ? kLargestSquare / reach : 4;
}

/// The byte v that stands for u^2: min(floor(g u^2), largest). It is rounded down, so that products
/// of these bytes bound m from below.
constexpr int square_rounded_down(double value, double scale, double largest = kLargestSquare) {
  const double square = scale * value * value;
  return static_cast<int>(square < largest ? square : largest);
}

/// What the screen knows of a column u that is about d q, for integers q, with a rounding error
/// whose root mean square is e. By Cauchy-Schwarz,
///   |s| <= d_i d_j |q_i . q_j| / n + e_i + e_j + e_i e_j,
/// and m >= v_i . v_j / (g_i g_j n). The first bound is multiplied by sqrt(g_i g_j), which leaves
/// the second without its g's:
///   b = step_i step_j |q_i . q_j| + error_i (root_j + error_j) + root_i error_j.
struct ColumnBounds {
  TAILCOV_HOST_DEVICE ColumnBounds(double d, double squared_errors, double g, Index rows)
      : root(static_cast<float>(std::sqrt(g))),
        step(static_cast<float>(d * std::sqrt(g / to_double(rows)))),
        error(static_cast<float>(std::sqrt(g * squared_errors / to_double(rows)))) {}

  float root;
  float step;
  float error;
};

/// The largest multiplier c for quantising q = round(c u) that keeps sum q^2 within `capacity`, for
/// `count` values with sum u^2 = `squares`. It follows from |q| <= c |u| + sqrt(count) / 2, in
/// Euclidean norms. By Cauchy-Schwarz, the product of any two such columns is then within
/// `capacity` too, so its accumulator cannot overflow.
TAILCOV_HOST_DEVICE inline double multiplier_within(double capacity, double squares, Index count) {
  return (std::sqrt(capacity) - std::sqrt(to_double(count)) / 2) / std::sqrt(squares);
}

/// kappa, less a margin for tests in single precision, whose relative error is about 1e-6 in all.
///
/// theta = (m - s^2) n / (n - 1), so |s| > level sqrt(theta) is s^2 > kappa m, where
/// kappa = a / (1 + a) and a = level^2 n / (n - 1).
constexpr double screen_kappa(double level, Index rows) {
  constexpr double kFloatMargin = 1e-4;
  return (1 - 1 / (1 + level * level * to_double(rows) / to_double(rows - 1))) * (1 - kFloatMargin);
}

/// The factor f in the screen's test: a pair is excluded if b^2 <= f v_i . v_j.
constexpr float screen_factor(double level, Index rows) {
  return static_cast<float>(screen_kappa(level, rows) / to_double(rows));
}

/// Sets a pair's mean and sd from the sum of its products u_i u_j and the sum of their squares. If
/// the products are nearly constant, that variance cancels, and `squares_about(mean)` is called to
/// sum the squared deviations in a second pass.
template <class SecondPass>
TAILCOV_HOST_DEVICE void set_moments(Pair& pair, double sum, double squares, Index rows,
                                     SecondPass squares_about) {
  pair.mean = sum * (1 / to_double(rows));
  const double spread = squares - sum * pair.mean;
  pair.sd = std::sqrt((spread > 1e-4 * squares ? spread : squares_about(pair.mean)) *
                      (1 / to_double(rows - 1)));
}

/// The square tiles that cover a panel's pairs with the local columns, numbered row by row. They
/// form a lower triangle if the panel is the local columns themselves, and otherwise a rectangle.
class Tiles {
 public:
  /// A tile's first column within the panel (`row`), and within the local columns (`col`).
  struct Corner {
    Index row;
    Index col;
  };

  Tiles(const ColumnPanel& panel, Index side)
      : side_(side),
        begin_(panel.begin),
        down_(ceil_div(panel.columns->cols, side)),
        across_(ceil_div(panel.end - panel.begin, side)),
        is_triangle_(panel.first < panel.end) {}

  [[nodiscard]] bool is_triangle() const { return is_triangle_; }
  [[nodiscard]] Index count() const {
    return is_triangle_ ? down_ * (down_ + 1) / 2 : down_ * across_;
  }

  [[nodiscard]] Corner corner(Index tile) const {
    if (!is_triangle_)
      return {.row = tile / across_ * side_, .col = begin_ + tile % across_ * side_};
    // Tile row d starts at number d (d + 1) / 2. Invert that, and correct for the root's rounding.
    auto down = static_cast<Index>((std::sqrt(8 * to_double(tile) + 1) - 1) / 2);
    while (down * (down + 1) / 2 > tile) --down;
    while ((down + 1) * (down + 2) / 2 <= tile) ++down;
    return {.row = down * side_, .col = (tile - down * (down + 1) / 2) * side_};
  }

 private:
  Index side_;
  Index begin_;
  Index down_;
  Index across_;
  bool is_triangle_;
};

}  // namespace tailcov::detail
