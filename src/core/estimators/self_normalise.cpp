#include "core/estimators/self_normalise.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/estimators/diagnostics.hpp"
#include "core/estimators/few_columns.hpp"
#include "core/statistics/factor_count.hpp"
#include "linalg/dense.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

class SelfNormaliser {
 public:
  SelfNormaliser(Backend& backend, CentredData& data, const FitPlan& plan, Summary& summary)
      : backend_(backend),
        data_(data),
        plan_(plan),
        summary_(summary),
        squared_norms_(data.squared_row_norms()) {}

  std::vector<double> run(KendallMatrix* kendall_cache, std::vector<double>& xi) && {
    std::vector<double> sizes = floored(projection_norms(kendall_cache));
    for (Index step = 0; step < plan_.tyler_steps; ++step) sizes = tyler_step(std::move(sizes));
    summary_.reweight_steps = plan_.tyler_steps;
    xi = dense::reciprocals(multipliers(sizes, ones_));
    data_.multiply_rows(multipliers(sizes, plan_.weights));
    return std::move(squared_norms_);
  }

 private:
  // sqrt(w_t) / r_t for each row, times the constant that gives X'X / n trace p.
  [[nodiscard]] std::vector<double> multipliers(std::vector<double> sizes,
                                                const std::vector<double>& weights) const {
    double squares = 0;
    for (Index t = 0; t < plan_.rows; ++t)
      squares += weights[t] * (squared_norms_[t] / sizes[t] / sizes[t]);
    const double cells = to_double(plan_.rows) * to_double(plan_.cols);
    for (Index t = 0; t < plan_.rows; ++t)
      sizes[t] = std::sqrt(weights[t] * cells / squares) / sizes[t];
    return sizes;
  }

  // r_t = |(I - E E') y_t|, where E holds the Kendall eigenvectors of the strong factors. The
  // projection is subtracted entry by entry, because the shortcut |y|^2 - |E'y|^2 cancels for a row
  // that E nearly explains.
  std::vector<double> projection_norms(KendallMatrix* kendall_cache) {
    const auto* rule = std::get_if<FactorRule>(&plan_.strong_factors);
    std::vector<double> norms = squared_norms_;
    if (rule != nullptr || std::get<Index>(plan_.strong_factors) > 0) {
      const std::vector<double> as_filled =
          data_.has_gaps() ? distributed_squared_row_norms(backend_, data_.values()) : norms;
      KendallSpectrum kendall(
          backend_, data_.values(), as_filled, plan_.kendall_block,
          kendall_cache != nullptr ? std::move(*kendall_cache) : KendallMatrix{});
      const Eigenbasis strong = rule != nullptr
                                    ? kendall.strong_eigenpairs(*rule, plan_.max_factors)
                                    : kendall.eigenpairs(std::get<Index>(plan_.strong_factors));
      const Array scores = distributed_product(backend_, data_.values(), strong.vectors);
      norms = data_.squared_row_norms(scores, strong.vectors);
      summary_.strong_factors = scores.cols;
      summary_.latched_rows = latched_rows(downloaded(backend_, scores), as_filled);
      data_.set_gram(kendall.take_row_gram());
      if (kendall_cache != nullptr) *kendall_cache = kendall.take_matrix();
    }
    for (double& norm : norms) norm = std::sqrt(norm);
    return norms;
  }

  // Raises each size to at least a tenth of the median, so that no row is divided by almost
  // nothing.
  std::vector<double> floored(std::vector<double> sizes) {
    const double typical = median_of(sizes);
    if (typical <= 1e-12 * std::sqrt(median_of(squared_norms_))) {
      throw DataError(fmt::format(
          "the mean and {} explain most rows exactly, which leaves nothing to normalise by",
          counted(summary_.strong_factors, "factor")));
    }
    for (Index t = 0; t < plan_.rows; ++t) {
      if (sizes[t] >= typical / 10) continue;
      sizes[t] = typical / 10;
      summary_.floored_rows.push_back(t);
    }
    return sizes;
  }

  // One step of Tyler's iteration: the new r_t is the row's Mahalanobis length under the pilot that
  // the old ones give. The whole pilot serves if the data is complete and n >= 2p, and otherwise
  // its factors plus a multiple of the identity.
  std::vector<double> tyler_step(std::vector<double> sizes) {
    const std::vector<double> applied = multipliers(sizes, ones_);
    data_.multiply_rows(applied);
    const Index count = !data_.has_gaps() && plan_.rows >= 2 * plan_.cols
                            ? plan_.cols
                            : factors_to_keep(backend_, data_, plan_, ones_, summary_);
    sizes = squared_pilot_lengths(backend_, data_, count);
    data_.multiply_rows(dense::reciprocals(applied));
    for (Index t = 0; t < plan_.rows; ++t) sizes[t] = std::sqrt(sizes[t]) / applied[t];
    // What step II noticed of its own norms says nothing of these.
    summary_.latched_rows.clear();
    summary_.floored_rows.clear();
    const double least = median_of(sizes) / 10;
    for (double& size : sizes) size = std::max(size, least);
    backend_.runtime().poll();
    return sizes;
  }

  Backend& backend_;
  CentredData& data_;
  const FitPlan& plan_;
  Summary& summary_;
  // |y_t|^2.
  std::vector<double> squared_norms_;
  std::vector<double> ones_ = std::vector(plan_.rows, 1.0);
};

}  // namespace

std::vector<double> self_normalise(Backend& backend, CentredData& data, const FitPlan& plan,
                                   KendallMatrix* kendall_cache, ModelParts& parts) {
  return SelfNormaliser(backend, data, plan, parts.summary).run(kendall_cache, parts.xi);
}

Index factors_to_keep(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                      const FitPlan& plan, const std::vector<double>& weights,
                      const Summary& summary) {
  if (!plan.counts_above_edge) return summary.strong_factors;
  std::vector<double> norms = data.variances(weights);
  for (double& norm : norms) norm *= to_double(plan.rows);
  const Array scratch = copied(backend, data.values());
  Array gram;
  const Index count = factors_above_edge(backend, scratch, norms, gram, plan.max_factors);
  if (!summary.scaled_columns || plan.cols < plan.rows) return count;
  return recount_above_edge(backend, scratch, norms,
                            to_double(plan.rows) / std::ranges::max(weights), count);
}

}  // namespace tailcov::detail
