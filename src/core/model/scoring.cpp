// Let x be an observation less the mean, with the missing variables M and the observed ones O.
// There are two ways to condition on O:
//
// - By the precision P. With x_M = 0, the conditional mean is -(P_MM)^-1 (P x)_M. The distance of O
//   is that of the completed x, and det S_OO = det S det P_MM. That takes a solve with the whole
//   model for each variable that is ever missing, which all patterns of gaps share.
// - By the marginal model S_OO, which is again low rank plus sparse. With a = (S_OO)^-1 x_O, the
//   distance is x_O'a, and the conditional mean is S_MO a.

#include "core/model/scoring.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numbers>
#include <utility>
#include <vector>

#include "core/model/scatter.hpp"
#include "linalg/blas.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"

namespace tailcov::detail {
namespace {

// The observations that lack one set of variables.
struct Pattern {
  std::vector<Index> gaps;
  std::vector<Index> observations;
};

// Subtracts the mean, sets the missing cells to 0, and returns their patterns. A variable of zero
// variance is at its mean, and so is not counted as missing.
std::vector<Pattern> centre_and_find_gaps(const ModelParts& parts, Block observations) {
  const std::vector<double> variances = scatter_diagonal({}, parts);
  std::map<std::vector<Index>, std::vector<Index>> by_gaps;
  for (Index t = 0; t < observations.cols; ++t) {
    std::vector<Index> gaps;
    for (Index j = 0; j < observations.rows; ++j) {
      double& value = observations(j, t);
      value -= parts.mean[j];
      if (std::isinf(value)) throw DataError("the model was given a value that is not finite");
      if (!std::isnan(value)) continue;
      value = 0;
      if (variances[j] != 0) gaps.push_back(j);
    }
    by_gaps[std::move(gaps)].push_back(t);
  }
  std::vector<Pattern> patterns;
  patterns.reserve(by_gaps.size());
  for (auto& [gaps, own] : by_gaps)
    patterns.push_back({.gaps = gaps, .observations = std::move(own)});
  return patterns;
}

std::vector<Index> missing_in_any(const std::vector<Pattern>& patterns) {
  std::vector<Index> all;
  for (const Pattern& pattern : patterns)
    all.insert(all.end(), pattern.gaps.begin(), pattern.gaps.end());
  std::ranges::sort(all);
  all.erase(std::ranges::unique(all).begin(), all.end());
  return all;
}

Array gathered(Runtime& runtime, ConstBlock values, const std::vector<Index>& rows,
               const std::vector<Index>& cols) {
  Array part = dense::allocate(runtime, std::ssize(rows), std::ssize(cols));
  for (Index k = 0; k < part.cols; ++k) {
    for (Index i = 0; i < part.rows; ++i) part(i, k) = values(rows[i], cols[k]);
  }
  return part;
}

// The model of some of the variables. Its eigenvectors are not orthonormal, and
// `Inverse` does not need them to be.
ModelParts marginal_model(const ModelParts& parts, const std::vector<Index>& variables) {
  ModelParts marginal{.mean = values_at(parts.mean, variables),
                      .eigenvalues = parts.eigenvalues,
                      .eigenvectors = Matrix(std::ssize(variables), parts.eigenvectors.cols()),
                      .residual = principal_submatrix(parts.residual, variables),
                      .scale = parts.scale};
  marginal.summary.options = parts.summary.options;
  marginal.summary.effective_rows = parts.summary.effective_rows;
  for (Index k = 0; k < parts.eigenvectors.cols(); ++k) {
    for (Index i = 0; i < std::ssize(variables); ++i)
      marginal.eigenvectors(i, k) = parts.eigenvectors(variables[i], k);
  }
  return marginal;
}

// ln det (2 pi covariance).
double log_normaliser(Runtime& runtime, const ModelParts& parts, const Inverse& inverse) {
  return covariance_log_determinant(runtime, parts, inverse).value +
         to_double(inverse.rank()) * std::log(2 * std::numbers::pi);
}

// Completes the centred observations, or scores them.
class Conditioner {
 public:
  enum class Wanted : std::uint8_t { means, distances, distances_and_normalisers };

  Conditioner(Runtime& runtime, const ModelParts& parts, const WholeModel& whole, Wanted wanted,
              Block observations)
      : runtime_(runtime),
        parts_(parts),
        whole_(whole),
        wanted_(wanted),
        values_(observations),
        all_(all_indices(observations.rows)),
        distances_(observations.cols),
        normalisers_(observations.cols) {
    std::vector<Pattern> complete;
    std::vector<Pattern> few;
    std::vector<Pattern> many;
    for (Pattern& pattern : centre_and_find_gaps(parts, observations)) {
      const Index gaps = std::ssize(pattern.gaps);
      std::vector<Pattern>& incomplete = 2 * gaps <= observations.rows ? few : many;
      (gaps == 0 ? complete : incomplete).push_back(std::move(pattern));
    }
    const bool is_filled = repays_precision(few) && fill_by_precision(few);
    std::ranges::move(few, std::back_inserter(is_filled ? complete : many));
    if (wanted != Wanted::means && !complete.empty()) score_complete(complete);
    runtime.for_each(std::ssize(many), [&](Index k) { use_marginal_model(many[k]); });
  }

  [[nodiscard]] double score(Index t) const {
    return wanted_ == Wanted::distances ? distances_[t] : -(distances_[t] + normalisers_[t]) / 2;
  }

 private:
  // A sparse marginal model takes the time of a few solves. Its determinant takes one for each
  // factor, and 64 probes.
  [[nodiscard]] bool repays_precision(const std::vector<Pattern>& patterns) const {
    const Index solves_each =
        wanted_ == Wanted::distances_and_normalisers ? parts_.eigenvectors.cols() + 64 : 4;
    return !patterns.empty() && (is_nearly_dense_or_small(parts_.residual) ||
                                 std::ssize(missing_in_any(patterns)) <=
                                     std::min(kSmallMatrix, solves_each * std::ssize(patterns)));
  }

  // The given rows of P x, for `count` vectors x. set(k, x) writes the k-th over zeros.
  template <class Set>
  [[nodiscard]] Array solved_rows(const std::vector<Index>& rows, Index count, Set set) const {
    constexpr Index kBatch = 128;
    Array result = dense::allocate(runtime_, std::ssize(rows), count);
    for (Index first = 0; first < count; first += kBatch) {
      const Array batch = dense::allocate(runtime_, values_.rows, std::min(kBatch, count - first));
      for (Index k = 0; k < batch.cols; ++k) {
        std::fill_n(batch.column(k), batch.rows, 0.0);
        set(first + k, batch.column(k));
      }
      whole_.solve(batch);
      dense::axpby(gathered(runtime_, batch, rows, all_indices(batch.cols)),
                   result.column_range(first, batch.cols), {});
    }
    return result;
  }

  // Fills the gaps, and sets the normalisers to ln det (P_MM / 2 pi). False if the whole model is
  // singular, which its marginal models need not be.
  bool fill_by_precision(const std::vector<Pattern>& patterns) try {
    const std::vector<Index> missing = missing_in_any(patterns);
    const Array precision =
        solved_rows(missing, std::ssize(missing), [&](Index k, double* x) { x[missing[k]] = 1; });
    std::vector<Index> order;
    std::vector<Index> starts;
    for (const Pattern& pattern : patterns) {
      starts.push_back(std::ssize(order));
      order.insert(order.end(), pattern.observations.begin(), pattern.observations.end());
    }
    const Array products = solved_rows(missing, std::ssize(order), [&](Index k, double* x) {
      std::copy_n(values_.column(order[k]), values_.rows, x);
    });
    runtime_.for_each(std::ssize(patterns), [&](Index number) {
      const auto& [gaps, observations] = patterns[number];
      std::vector<Index> places = gaps;
      for (Index& j : places) j = std::ranges::lower_bound(missing, j) - missing.begin();
      const Array factor = gathered(runtime_, precision, places, places);
      if (!blas::potrf(factor)) throw NumericalError("the precision is not positive definite");
      const Array means =
          gathered(runtime_, products.column_range(starts[number], std::ssize(observations)),
                   places, all_indices(std::ssize(observations)));
      blas::potrs(factor, means);
      for (Index k = 0; k < means.cols; ++k) {
        for (Index i = 0; i < means.rows; ++i) values_(gaps[i], observations[k]) = -means(i, k);
        normalisers_[observations[k]] = dense::cholesky_log_determinant(factor) -
                                        to_double(means.rows) * std::log(2 * std::numbers::pi);
      }
    });
    return true;
  } catch (const NumericalError&) {
    return false;
  }

  void score_complete(const std::vector<Pattern>& patterns) {
    std::vector<Index> observations;
    for (const Pattern& pattern : patterns)
      observations.insert(observations.end(), pattern.observations.begin(),
                          pattern.observations.end());
    const Array solved = gathered(runtime_, values_, all_, observations);
    whole_.solve(solved);
    const double normaliser = wanted_ == Wanted::distances_and_normalisers
                                  ? log_normaliser(runtime_, parts_, whole_.inverse())
                                  : 0;
    for (Index k = 0; const Index t : observations) {
      distances_[t] = dense::dot(values_.column(t), solved.column(k++), solved.rows);
      normalisers_[t] += normaliser;
    }
  }

  void use_marginal_model(const Pattern& pattern) {
    std::vector<Index> observed;
    std::ranges::set_difference(all_, pattern.gaps, std::back_inserter(observed));
    if (observed.empty()) return;
    const Index factors = parts_.eigenvectors.cols();
    const Reservation reserved(runtime_.budget(), sparse_bytes(std::ssize(parts_.residual.values)) +
                                                      bytes_of(values_.rows, factors + 6));
    const ModelParts marginal = marginal_model(parts_, observed);
    const Array solved = gathered(runtime_, values_, observed, pattern.observations);
    const bool needs_determinant = wanted_ == Wanted::distances_and_normalisers;
    const Inverse inverse(
        runtime_, marginal, solved.cols,
        needs_determinant || solved.cols > factors ? Reuse::many_solves : Reuse::few_solves);
    inverse.solve(runtime_, solved);
    const double normaliser = needs_determinant ? log_normaliser(runtime_, marginal, inverse) : 0;
    std::vector<double> a(values_.rows);
    std::vector<double> means(values_.rows);
    for (Index k = 0; k < solved.cols; ++k) {
      const Index t = pattern.observations[k];
      for (Index i = 0; i < solved.rows; ++i) a[observed[i]] = solved(i, k) / parts_.scale;
      distances_[t] = dense::dot(values_.column(t), a.data(), values_.rows);
      normalisers_[t] = normaliser;
      if (wanted_ != Wanted::means) continue;
      multiply_scatter(runtime_, parts_, column_of(a), column_of(means));
      for (const Index j : pattern.gaps) values_(j, t) = parts_.scale * means[j];
    }
  }

  Runtime& runtime_;
  const ModelParts& parts_;
  const WholeModel& whole_;
  Wanted wanted_;
  Block values_;
  std::vector<Index> all_;
  std::vector<double> distances_;
  std::vector<double> normalisers_;
};

}  // namespace

void score(Runtime& runtime, const ModelParts& parts, const WholeModel& whole, Score kind,
           Block observations, Block scores) {
  const Conditioner conditioned(runtime, parts, whole,
                                kind == Score::log_likelihood
                                    ? Conditioner::Wanted::distances_and_normalisers
                                    : Conditioner::Wanted::distances,
                                observations);
  for (Index t = 0; t < observations.cols; ++t) scores(0, t) = conditioned.score(t);
}

void impute(Runtime& runtime, const ModelParts& parts, const WholeModel& whole,
            Block observations) {
  std::vector<Index> incomplete = all_indices(observations.cols);
  std::erase_if(incomplete, [&](Index t) {
    return std::all_of(observations.column(t), observations.column(t) + observations.rows,
                       [](double value) { return std::isfinite(value); });
  });
  const Array completed =
      gathered(runtime, observations, all_indices(observations.rows), incomplete);
  const Conditioner conditioned(runtime, parts, whole, Conditioner::Wanted::means, completed);
  for (Index k = 0; k < completed.cols; ++k) {
    for (Index j = 0; j < completed.rows; ++j) {
      if (double& value = observations(j, incomplete[k]); std::isnan(value))
        value = parts.mean[j] + completed(j, k);
    }
  }
}

LogDeterminant covariance_log_determinant(Runtime& runtime, const ModelParts& parts,
                                          const Inverse& inverse) {
  LogDeterminant result = inverse.log_determinant(runtime);
  result.value += to_double(inverse.rank()) * std::log(parts.scale);
  return result;
}

}  // namespace tailcov::detail
