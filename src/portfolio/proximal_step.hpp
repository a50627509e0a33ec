#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail {

/// The function curvature / 2 (x - centre)^2 + cost |x - kink| of one variable, from `lower` to
/// `upper`.
struct SeparableTerm {
  double curvature = 1;
  double centre = 0;
  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
  double kink = 0;
  double cost = 0;
};

/// Minimises a sum of separable terms in p weights w and r sums s, subject to B'w = s.
///
/// For multipliers y of those equations, each variable has a closed form. The dual function is then
/// concave and piecewise quadratic in r variables, and Newton's method with a line search maximises
/// it in finitely many steps, of O(p r) each. The multipliers are kept, so that the next solve
/// usually takes one step.
class ProximalStep {
 public:
  /// `basis` is B. The first `factors` sums must be unbounded, and the others are constraints. A
  /// constraint's curvature is set here: it is so small that it only makes the dual smooth.
  ProximalStep(Runtime& runtime, ConstBlock basis, Index factors,
               std::vector<SeparableTerm> weights, std::vector<SeparableTerm> sums);

  /// Solves with these centres for the weights, and with their curvatures times `stiffness`. Each
  /// constraint's centre is its sum at `near`. False if the constraints are not met to 1e-10.
  bool solve(std::span<const double> centres, double stiffness, std::span<const double> near);

  [[nodiscard]] const std::vector<double>& weights() const { return values_; }
  /// Each constraint's multiplier: positive at its upper limit, negative at its lower, and else 0.
  [[nodiscard]] std::vector<double> multipliers() const;

 private:
  // Where a variable is. Only on the two sloped pieces does it move with the multipliers.
  enum class Piece : std::uint8_t { lower, below_kink, kink, above_kink, upper };
  struct Minimiser {
    double value;
    Piece piece;
  };
  struct Derivatives {
    double slope;
    double curvature;
  };

  static Minimiser minimiser(const SeparableTerm& term, double linear);
  static bool moves(Piece piece) {
    return piece == Piece::below_kink || piece == Piece::above_kink;
  }
  // The weights and then the sums, when each one's term has this linear coefficient added.
  [[nodiscard]] Minimiser variable(Index j, double linear) const;
  [[nodiscard]] double compliance(Index j) const;
  bool update_variables();
  void update_gram();
  void maximise_dual();
  [[nodiscard]] double step_length(const std::vector<double>& change, Derivatives at_zero) const;
  [[nodiscard]] std::vector<double> violations(Index first) const;

  Runtime& runtime_;
  ConstBlock basis_;
  Index factors_;
  // Those of the weights, and then those of the sums.
  std::vector<SeparableTerm> terms_;
  double stiffness_ = 1;
  // For each sum, its column's sum of b^2 / curvature: the dual's curvature if all weights move.
  std::vector<double> compliances_;
  std::vector<double> multipliers_;
  // B y for the weights, and then -y for the sums.
  std::vector<double> linear_;
  std::vector<double> values_;
  std::vector<double> sums_;
  std::vector<Piece> pieces_;
  // The sum of b b' / curvature over the rows b of B that `is_in_gram_` marks.
  Array gram_;
  std::vector<bool> is_in_gram_;
};

}  // namespace tailcov::detail
