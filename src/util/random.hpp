#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>
#include <random>
#include <utility>

namespace tailcov::detail {

/// Seeded random numbers. The C++ standard fixes mt19937_64's output but not that of its
/// distributions, so they are written out here: a seed gives the same sample with any library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// Uniform on the open interval (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12) + 0.5) * 0x1p-52; }

  /// +1 or -1, with equal probability.
  double sign() { return (engine_() & 1) != 0 ? 1.0 : -1.0; }

  /// Standard normal, by the Box-Muller transform, which makes two at a time.
  double normal() {
    if (const auto spare = std::exchange(spare_, std::nullopt)) return *spare;
    const double radius = std::sqrt(-2 * std::log(uniform()));
    const double angle = 2 * std::numbers::pi * uniform();
    spare_ = radius * std::sin(angle);
    return radius * std::cos(angle);
  }

  /// Student's t with 4 degrees of freedom. Its chi-squared is twice the sum of two exponentials.
  double student_4() {
    const double product = uniform();
    const double quarter = -std::log(product * uniform()) / 2;
    return normal() / std::sqrt(quarter);
  }

  /// Chi-squared with `df` degrees of freedom, which must be 2 or more, by Marsaglia and Tsang's
  /// rejection method for the gamma distribution.
  double chi_squared(double df) {
    const double d = df / 2 - 1.0 / 3;
    while (true) {
      const double z = normal();
      const double v = std::pow(1 + z / std::sqrt(9 * d), 3);
      if (v > 0 && std::log(uniform()) < z * z / 2 + d * (1 - v + std::log(v))) return 2 * d * v;
    }
  }

 private:
  std::mt19937_64 engine_;
  std::optional<double> spare_;
};

}  // namespace tailcov::detail
