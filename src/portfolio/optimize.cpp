// The scatter is W W' + S, with the loadings W of the positive eigenvalues. The solver is FISTA,
// with restarts, in the metric W W' + L D, where D is S's diagonal. So each step takes the factors,
// the bounds, the costs and the constraints exactly, and linearises only S. The number of steps
// grows with the root of the condition number of the residual's correlations, which the repair
// keeps small.

#include "tailcov/optimize.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/model/inverse.hpp"
#include "core/model/scatter.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"
#include "portfolio/problem.hpp"
#include "portfolio/proximal_step.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

using Vector = std::vector<double>;

[[noreturn]] void throw_infeasible() {
  throw ArgumentError(
      "the problem is infeasible: no weights that sum to 1 meet the bounds and the constraints");
}

// It works on the objective over risk_aversion x scale, whose Hessian is the scatter.
class Optimiser {
 public:
  Optimiser(Runtime& runtime, const ModelParts& parts, const PortfolioProblem& given)
      : runtime_(runtime),
        parts_(parts),
        size_(std::ssize(parts.mean)),
        reserved_(runtime.budget(), bytes_of(size_, 40 + given.constraints.rows())),
        problem_(in_full(given, size_)),
        unit_(problem_.risk_aversion * parts.scale),
        factors_(std::ranges::count_if(parts.eigenvalues, [](double value) { return value > 0; })) {
    set_weight_terms();
    set_basis();
  }

  Optimum run() {
    ProximalStep step(runtime_, basis_, factors_, terms_, sums_);
    const bool has_converged = descend(step, feasible_start());
    Optimum result = assessed(step);
    if (!has_converged && !(result.optimality_gap <= 1e-7 * std::abs(result.objective))) {
      throw NumericalError(
          fmt::format("the optimiser stopped up to {:g} above the least objective, at {:g}: the "
                      "covariance is nearly singular, or not positive definite",
                      result.optimality_gap, result.objective));
    }
    return result;
  }

 private:
  // D has two floors, which limit the rounding errors of a step, and do not change the solution: a
  // share of the variance, and a share of the largest linear term.
  void set_weight_terms() {
    const Vector variances = scatter_diagonal({}, parts_);
    const Vector residual = diagonal(parts_.residual);
    double linear = 0;
    for (const double alpha : problem_.alpha)
      linear = std::max(linear, (std::abs(alpha) + problem_.cost) / unit_);
    std::vector<bool> is_set_aside(size_);
    for (const Index j : parts_.summary.sparse_columns) is_set_aside[j] = true;
    for (Index j = 0; j < size_; ++j) {
      SeparableTerm term{.curvature = std::max({residual[j], 1e-4 * variances[j],
                                                1e-4 * std::sqrt(to_double(size_)) * linear}),
                         .lower = problem_.lower[j],
                         .upper = problem_.upper[j],
                         .kink = problem_.previous[j],
                         .cost = problem_.cost / unit_};
      if (variances[j] <= 0) term.curvature = 1;
      if (variances[j] <= 0 || is_set_aside[j])
        term.lower = term.upper = std::clamp(problem_.benchmark[j], term.lower, term.upper);
      terms_.push_back(term);
    }
  }

  // B is W, a column of ones, and the constraints, each scaled to a largest entry of 1.
  void set_basis() {
    const Matrix& a = problem_.constraints;
    basis_ = dense::allocate(runtime_, size_, factors_ + 1 + a.rows());
    for (Index k = 0; k < std::ssize(parts_.eigenvalues); ++k) {
      if (parts_.eigenvalues[k] < 0) continue;
      const Block column = basis_.column_range(std::ssize(sums_), 1);
      dense::axpby(block_of(parts_.eigenvectors).column_range(k, 1), column,
                   {.alpha = std::sqrt(parts_.eigenvalues[k])});
      sums_.push_back({.centre = dense::dot(column.data, problem_.benchmark.data(), size_)});
    }
    std::fill_n(basis_.column(factors_), size_, 1.0);
    sums_.push_back({.lower = 1, .upper = 1});
    for (Index i = 0; i < a.rows(); ++i) {
      const double lower = problem_.constraint_lower[i];
      const double upper = problem_.constraint_upper[i];
      double largest = 0;
      for (Index j = 0; j < size_; ++j) largest = std::max(largest, std::abs(a(i, j)));
      if (largest == 0 && (lower > 0 || upper < 0)) throw_infeasible();
      if (largest == 0) continue;
      for (Index j = 0; j < size_; ++j) basis_(j, std::ssize(sums_)) = a(i, j) / largest;
      sums_.push_back({.lower = lower / largest, .upper = upper / largest});
    }
    basis_.cols = std::ssize(sums_);
  }

  // The feasible weights that are nearest to the benchmark. This problem is well scaled whatever
  // the objective is, so it alone decides feasibility.
  [[nodiscard]] Vector feasible_start() const {
    std::vector<SeparableTerm> terms;
    terms.reserve(size_);
    for (const SeparableTerm& term : terms_)
      terms.push_back({.lower = term.lower, .upper = term.upper});
    ProximalStep projection(runtime_, basis_.column_range(factors_, basis_.cols - factors_), 0,
                            std::move(terms), {sums_.begin() + factors_, sums_.end()});
    if (!projection.solve(problem_.benchmark, 1, problem_.benchmark)) throw_infeasible();
    return projection.weights();
  }

  [[nodiscard]] Vector active(Vector weights) const {
    for (Index j = 0; j < size_; ++j) weights[j] -= problem_.benchmark[j];
    return weights;
  }

  // A point, and the gradient there of the part that is linearised: S (w - benchmark) - alpha.
  struct Point {
    Vector weights;
    Vector gradient;
  };

  [[nodiscard]] Point point_at(const Vector& weights) const {
    Point point{.weights = weights, .gradient = Vector(size_)};
    Vector a = active(weights);
    multiply(runtime_, parts_.residual, column_of(a), column_of(point.gradient));
    for (Index k = 0; k < std::ssize(parts_.eigenvalues); ++k) {
      if (parts_.eigenvalues[k] > 0) continue;
      const ConstBlock vector = block_of(parts_.eigenvectors).column_range(k, 1);
      dense::axpby(
          vector, column_of(point.gradient),
          {.alpha = parts_.eigenvalues[k] * dense::dot(vector.data, a.data(), size_), .beta = 1});
    }
    for (Index j = 0; j < size_; ++j) point.gradient[j] -= problem_.alpha[j] / unit_;
    return point;
  }

  // Returns whether a step became shorter than 1e-9 of the weights, in the norm of D.
  bool descend(ProximalStep& step, const Vector& start) const {
    constexpr Index kMaxSteps = 50'000;
    Point last = point_at(start);
    Point from = last;
    Vector centres(size_);
    double stiffness = 1;
    double theta = 1;
    for (Index number = 0; number < kMaxSteps; ++number) {
      for (Index j = 0; j < size_; ++j)
        centres[j] = from.weights[j] - from.gradient[j] / (stiffness * terms_[j].curvature);
      const bool is_feasible = step.solve(centres, stiffness, from.weights);
      Point next = point_at(step.weights());
      double length = 0;
      double curvature = 0;
      double alignment = 0;
      double norm = 0;
      for (Index j = 0; j < size_; ++j) {
        const double move = next.weights[j] - from.weights[j];
        length += terms_[j].curvature * move * move;
        curvature += move * (next.gradient[j] - from.gradient[j]);
        alignment += terms_[j].curvature * move * (next.weights[j] - last.weights[j]);
        norm += terms_[j].curvature * next.weights[j] * next.weights[j];
      }
      if (!std::isfinite(norm)) break;
      if (is_feasible && stiffness * stiffness * length <= 1e-18 * norm) return true;
      runtime_.poll();
      // L D must bound S along the step.
      if (curvature > stiffness * length) {
        stiffness = 1.2 * curvature / length;
        continue;
      }
      // The momentum restarts when the step turns against it.
      if (alignment < 0) theta = 1;
      const double earlier = std::exchange(theta, (1 + std::sqrt(1 + 4 * theta * theta)) / 2);
      const double momentum = (earlier - 1) / theta;
      for (Index j = 0; j < size_; ++j) {
        from.weights[j] = next.weights[j] + momentum * (next.weights[j] - last.weights[j]);
        from.gradient[j] = next.gradient[j] + momentum * (next.gradient[j] - last.gradient[j]);
      }
      last = std::move(next);
    }
    return false;
  }

  // Let e be the Lagrangian's subgradient that is nearest to 0. By convexity, no weights x lower
  // the Lagrangian by more than e'(w - x), nor by more than e' scatter^-1 e / 2. It differs from
  // the objective by the multipliers times the constraints' slack.
  [[nodiscard]] Optimum assessed(const ProximalStep& step) const {
    Optimum result{.weights = step.weights()};
    const Vector& w = result.weights;
    Vector a = active(w);
    Vector e(size_);
    multiply_scatter(runtime_, parts_, column_of(a), column_of(e));
    result.objective = unit_ * dense::dot(a.data(), e.data(), size_) / 2;
    double slack = 0;
    for (Index i = factors_; const double y : step.multipliers()) {
      dense::axpby(basis_.column_range(i, 1), column_of(e), {.alpha = y, .beta = 1});
      if (y != 0)
        slack += std::abs(y * ((y > 0 ? sums_[i].upper : sums_[i].lower) -
                               dense::dot(basis_.column(i), w.data(), size_)));
      ++i;
    }
    double by_bounds = 0;
    for (Index j = 0; j < size_; ++j) {
      const SeparableTerm& term = terms_[j];
      result.objective += problem_.cost * std::abs(w[j] - term.kink) - problem_.alpha[j] * w[j];
      const double smooth = e[j] - problem_.alpha[j] / unit_;
      const double left =
          w[j] == term.lower ? -HUGE_VAL : smooth + (w[j] > term.kink ? term.cost : -term.cost);
      const double right =
          w[j] == term.upper ? HUGE_VAL : smooth + (w[j] < term.kink ? -term.cost : term.cost);
      e[j] = std::clamp(0.0, left, right);
      if (e[j] != 0) by_bounds += e[j] * (w[j] - (e[j] > 0 ? term.lower : term.upper));
    }
    result.optimality_gap = unit_ * (std::min(by_bounds, by_curvature(e)) + slack);
    return result;
  }

  [[nodiscard]] double by_curvature(const Vector& e) const try {
    Vector solved = e;
    Inverse(runtime_, parts_, 1, Reuse::few_solves).solve(runtime_, column_of(solved));
    return dense::dot(e.data(), solved.data(), size_) / 2;
  } catch (const NumericalError&) {
    return HUGE_VAL;
  }

  Runtime& runtime_;
  const ModelParts& parts_;
  Index size_;
  Reservation reserved_;
  PortfolioProblem problem_;
  double unit_;
  Index factors_;
  std::vector<SeparableTerm> terms_;
  std::vector<SeparableTerm> sums_;
  Array basis_;
};

}  // namespace

Optimum optimize(const Model& model, const PortfolioProblem& problem, const Context& context) {
  return with_runtime(context, [&](Runtime& runtime) {
    return runtime.step("optimize",
                        [&] { return Optimiser(runtime, model.parts(), problem).run(); });
  });
}

}  // namespace tailcov
