#include "portfolio/proximal_step.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/blas.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail {
namespace {

// Where few weights move, or constraints repeat, the dual's Hessian is singular. So each round of
// Newton steps also penalises the multipliers' change, with this share of the full curvature. That
// is the method of multipliers: a round cuts the constraints' violation by about that share, unless
// they are infeasible.
constexpr double kDualPenalty = 1e-10;
constexpr int kRounds = 8;

}  // namespace

ProximalStep::ProximalStep(Runtime& runtime, ConstBlock basis, Index factors,
                           std::vector<SeparableTerm> weights, std::vector<SeparableTerm> sums)
    : runtime_(runtime),
      basis_(basis),
      factors_(factors),
      terms_(std::move(weights)),
      compliances_(basis.cols),
      multipliers_(basis.cols),
      linear_(basis.rows + basis.cols),
      values_(basis.rows),
      sums_(basis.cols),
      pieces_(linear_.size()),
      gram_(dense::allocate(runtime, basis.cols, basis.cols)),
      is_in_gram_(basis.rows) {
  for (Index i = 0; i < basis.cols; ++i) {
    for (Index j = 0; j < basis.rows; ++j)
      compliances_[i] += basis(j, i) * basis(j, i) / terms_[j].curvature;
    if (i >= factors) sums[i].curvature = 0.01 / compliances_[i];
  }
  terms_.insert(terms_.end(), sums.begin(), sums.end());
}

// Soft thresholding toward the kink, and then the nearest point within the bounds.
ProximalStep::Minimiser ProximalStep::minimiser(const SeparableTerm& term, double linear) {
  const double compliance = 1 / term.curvature;
  Minimiser x{.value = term.centre - linear * compliance, .piece = Piece::above_kink};
  if (term.cost > 0) {
    const double shrinkage = term.cost * compliance;
    if (x.value > term.kink + shrinkage) {
      x.value -= shrinkage;
    } else if (x.value < term.kink - shrinkage) {
      x = {.value = x.value + shrinkage, .piece = Piece::below_kink};
    } else {
      x = {.value = term.kink, .piece = Piece::kink};
    }
  }
  if (x.value <= term.lower) return {.value = term.lower, .piece = Piece::lower};
  if (x.value >= term.upper) return {.value = term.upper, .piece = Piece::upper};
  return x;
}

double ProximalStep::compliance(Index j) const {
  return 1 / (terms_[j].curvature * (j < basis_.rows ? stiffness_ : 1));
}

ProximalStep::Minimiser ProximalStep::variable(Index j, double linear) const {
  SeparableTerm term = terms_[j];
  if (j < basis_.rows) term.curvature *= stiffness_;
  return minimiser(term, linear);
}

// Returns whether every variable has stayed on its piece.
bool ProximalStep::update_variables() {
  bool has_stayed = true;
  for (Index j = 0; j < std::ssize(terms_); ++j) {
    const auto [value, piece] = variable(j, linear_[j]);
    (j < basis_.rows ? values_[j] : sums_[j - basis_.rows]) = value;
    has_stayed = std::exchange(pieces_[j], piece) == piece && has_stayed;
  }
  return has_stayed;
}

// Adds the weights that have begun to move, and takes out those that have stopped. If they
// outnumber those that move, it starts afresh.
void ProximalStep::update_gram() {
  std::vector<Index> moving;
  std::vector<Index> entered;
  std::vector<Index> left;
  for (Index j = 0; j < basis_.rows; ++j) {
    const bool is_moving = moves(pieces_[j]);
    if (is_moving) moving.push_back(j);
    if (is_moving != is_in_gram_[j]) (is_moving ? entered : left).push_back(j);
    is_in_gram_[j] = is_moving;
  }
  const auto add = [&](const std::vector<Index>& rows, double sign) {
    if (rows.empty()) return;
    const Array part = dense::allocate(runtime_, std::ssize(rows), basis_.cols);
    std::vector<double> scales;
    scales.reserve(rows.size());
    for (const Index j : rows) scales.push_back(1 / std::sqrt(terms_[j].curvature));
    for (Index i = 0; i < part.cols; ++i) {
      for (Index k = 0; k < part.rows; ++k) part(k, i) = basis_(rows[k], i) * scales[k];
    }
    dense::lower_product(runtime_, transposed(part), part, gram_, {.alpha = sign, .beta = 1});
  };
  if (entered.size() + left.size() >= moving.size()) {
    std::fill_n(gram_.data, gram_.stride * gram_.cols, 0.0);
    add(moving, 1);
  } else {
    add(entered, 1);
    add(left, -1);
  }
}

// B'w - s, for the sums from `first` on. That is the dual's gradient.
std::vector<double> ProximalStep::violations(Index first) const {
  std::vector<double> result(sums_.begin() + first, sums_.end());
  dense::multiply(runtime_, transposed(basis_.column_range(first, basis_.cols - first)),
                  ConstBlock{values_.data(), basis_.rows, 1, basis_.rows}, column_of(result),
                  {.beta = -1});
  return result;
}

// Where the dual stops rising along a step that adds `change` to the linear coefficients, or 1 if
// it rises all the way. `at_zero` has its slope, and the penalty's curvature. The slope is
// piecewise linear, so Newton's method finds its root, with bisection as a safeguard.
double ProximalStep::step_length(const std::vector<double>& change, Derivatives at_zero) const {
  double low = 0;
  double high = 1;
  double t = 1;
  for (int trial = 0; trial < 100; ++trial) {
    Derivatives here{.slope = at_zero.slope - t * at_zero.curvature,
                     .curvature = at_zero.curvature};
    for (Index j = 0; j < std::ssize(terms_); ++j) {
      const auto [value, piece] = variable(j, linear_[j] + t * change[j]);
      here.slope += change[j] * (value - (j < basis_.rows ? values_[j] : sums_[j - basis_.rows]));
      if (moves(piece)) here.curvature += change[j] * change[j] * compliance(j);
    }
    // Past the root the dual can be almost flat, and a step far along that would cost precision. So
    // a shortened step must not pass the root by more than rounding.
    const double share = here.slope / at_zero.slope;
    if (t == 1 ? share >= -0.01 : share >= -1e-9 && share <= 0.01) break;
    (share > 0 ? low : high) = t;
    if (high - low <= 1e-12 * high) break;
    t += here.slope / here.curvature;
    if (std::isnan(t) || t <= low || t >= high) t = low > 0 ? std::sqrt(low * high) : high / 16;
  }
  return t;
}

void ProximalStep::maximise_dual() {
  const Index size = basis_.rows;
  const Index count = basis_.cols;
  const std::vector<double> start = multipliers_;
  const auto penalty = [&](Index i) { return kDualPenalty * compliances_[i] / stiffness_; };
  const Array hessian = dense::allocate(runtime_, count, count);
  std::vector<double> change(size + count);
  for (Index step = 0; step < 100 + 10 * count; ++step) {
    update_gram();
    dense::axpby(gram_, hessian, {.alpha = 1 / stiffness_});
    std::vector<double> gradient = violations(0);
    for (Index i = 0; i < count; ++i) {
      gradient[i] -= penalty(i) * (multipliers_[i] - start[i]);
      hessian(i, i) += penalty(i) + (moves(pieces_[size + i]) ? compliance(size + i) : 0);
    }
    if (!blas::potrf(hessian))
      throw NumericalError("the optimiser met a matrix that is not finite");
    std::vector<double> direction = gradient;
    blas::potrs(hessian, column_of(direction));
    dense::multiply(runtime_, basis_, column_of(direction),
                    column_of(std::span(change).first(size)));
    Derivatives at_zero{.slope = dense::dot(direction.data(), gradient.data(), count),
                        .curvature = 0};
    for (Index i = 0; i < count; ++i) {
      change[size + i] = -direction[i];
      at_zero.curvature += penalty(i) * direction[i] * direction[i];
    }
    // The slope is at least the step's squared length, in the norm of the curvatures. A step that
    // is this short is only rounding.
    double length = 0;
    for (Index j = 0; j < size; ++j) length += terms_[j].curvature * values_[j] * values_[j];
    if (at_zero.slope <= 1e-26 * length) return;
    const double t = step_length(change, at_zero);
    for (Index i = 0; i < count; ++i) multipliers_[i] += t * direction[i];
    for (Index j = 0; j < size + count; ++j) linear_[j] += t * change[j];
    // A whole step within one quadratic piece ends at that piece's maximum.
    if (update_variables() && t == 1) return;
    runtime_.poll();
  }
}

bool ProximalStep::solve(std::span<const double> centres, double stiffness,
                         std::span<const double> near) {
  const Index size = basis_.rows;
  stiffness_ = stiffness;
  for (Index j = 0; j < size; ++j) terms_[j].centre = centres[j];
  for (Index i = factors_; i < basis_.cols; ++i)
    terms_[size + i].centre = dense::dot(basis_.column(i), near.data(), size);
  update_variables();
  for (int round = 0; round < kRounds; ++round) {
    maximise_dual();
    double gross = 0;
    for (const double value : values_) gross += std::abs(value);
    if (std::ranges::all_of(violations(factors_),
                            [&](double by) { return std::abs(by) <= 1e-10 * gross; }))
      return true;
  }
  return false;
}

std::vector<double> ProximalStep::multipliers() const {
  std::vector<double> result;
  for (Index i = factors_; i < basis_.cols; ++i) {
    const SeparableTerm& term = terms_[basis_.rows + i];
    const double y = multipliers_[i];
    result.push_back(sums_[i] == (y > 0 ? term.upper : term.lower) ? y : 0);
  }
  return result;
}

}  // namespace tailcov::detail
