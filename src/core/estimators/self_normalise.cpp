#include "core/estimators/self_normalise.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/estimators/diagnostics.hpp"
#include "core/estimators/plain_share.hpp"
#include "core/estimators/tyler.hpp"
#include "linalg/dense.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

std::vector<double> raised(std::vector<double> sizes, double share_of_median) {
  const double least = share_of_median * median_of(sizes);
  for (double& size : sizes) size = std::max(size, least);
  return sizes;
}

class SelfNormaliser {
 public:
  SelfNormaliser(Backend& backend, CentredData& data, const FitPlan& plan, Summary& summary)
      : backend_(backend),
        data_(data),
        plan_(plan),
        summary_(summary),
        squared_norms_(data.squared_row_norms()) {}

  NormalisedRows run(KendallMatrix* kendall_cache, std::vector<double>& xi) && {
    std::vector<double> sizes = floored(projection_norms(kendall_cache));
    for (Index step = 0; step < plan_.tyler_steps; ++step) sizes = tyler_step(sizes);
    summary_.reweight_steps = plan_.tyler_steps;
    xi = dense::reciprocals(to_trace_p(dense::reciprocals(sizes)));

    const double plain = plan_.tests_directions ? plain_share(backend_, data_, std::move(scores_),
                                                              sizes, plan_.weights)
                                                : 0;
    summary_.self_normalisation = 1 - plain;
    std::vector<double> multipliers = to_trace_p(row_multipliers(sizes, 1 - plain, plan_));
    data_.multiply_rows(multipliers);
    const double mean_variance = plan_.tests_directions ? centre_again(multipliers) : 1;
    return {.multipliers = std::move(multipliers),
            .squared_norms = std::move(squared_norms_),
            .mean_variance = mean_variance};
  }

 private:
  // Centres X by its mean with weights c^2, and returns the mean variance that this leaves.
  double centre_again(const std::vector<double>& multipliers) {
    data_.centre_along(multipliers);
    const std::vector<double> variances = data_.variances(plan_.weights);
    return backend_.comm().sum(std::reduce(variances.begin(), variances.end())) /
           to_double(plan_.cols);
  }

  // The rows' multipliers, times the constant that gives X'X / n trace p.
  [[nodiscard]] std::vector<double> to_trace_p(std::vector<double> multipliers) const {
    const double unit =
        std::sqrt(weighted_mean_square(multipliers, squared_norms_) / to_double(plan_.cols));
    for (double& multiplier : multipliers) multiplier /= unit;
    return multipliers;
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
                                    ? kendall.strong_eigenpairs(*rule, plan_.max_strong_factors)
                                    : kendall.eigenpairs(std::get<Index>(plan_.strong_factors));
      scores_ = distributed_product(backend_, data_.values(), strong.vectors);
      norms = data_.squared_row_norms(scores_, strong.vectors);
      summary_.strong_factors = scores_.cols;
      summary_.latched_rows = latched_rows(downloaded(backend_, scores_), as_filled);
      // The test of directions needs the leading one, even if it is no strong factor.
      if (plan_.tests_directions && scores_.cols == 0)
        scores_ = distributed_product(backend_, data_.values(), kendall.eigenpairs(1).vectors);
      data_.set_gram(kendall.take_row_gram());
      if (kendall_cache != nullptr) *kendall_cache = kendall.take_matrix();
    }
    for (double& norm : norms) norm = std::sqrt(norm);
    return norms;
  }

  // The median over the rows that differ from the mean. With rare counts, most may not.
  [[nodiscard]] double typical_size(const std::vector<double>& sizes) const {
    std::vector<double> others;
    for (Index t = 0; t < plan_.rows; ++t) {
      if (squared_norms_[t] > 0) others.push_back(sizes[t]);
    }
    return median_of(std::move(others));
  }

  // Raises each size to at least a tenth of the median, so that no row is divided by almost
  // nothing.
  std::vector<double> floored(std::vector<double> sizes) {
    const double typical = typical_size(sizes);
    if (typical <= 1e-12 * std::sqrt(typical_size(squared_norms_))) {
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
  // the old ones give.
  std::vector<double> tyler_step(const std::vector<double>& old_sizes) {
    const std::vector<double> applied =
        to_trace_p(dense::reciprocals(raised(old_sizes, plan_.least_size)));
    data_.multiply_rows(applied);
    std::vector<double> sizes =
        squared_pilot_lengths(backend_, data_, plan_, summary_.strong_factors);
    data_.multiply_rows(dense::reciprocals(applied));
    for (Index t = 0; t < plan_.rows; ++t) sizes[t] = std::sqrt(sizes[t]) / applied[t];
    // What step II noticed of its own norms says nothing of these.
    summary_.latched_rows.clear();
    summary_.floored_rows.clear();
    const double least = typical_size(sizes) / 10;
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
  // The rows' scores on the leading Kendall eigenvectors.
  Array scores_;
};

}  // namespace

std::vector<double> row_multipliers(std::vector<double> sizes, double share, const FitPlan& plan) {
  sizes = raised(std::move(sizes), plan.least_size);
  const double plain = (1 - share) / weighted_mean_square(sizes, plan.weights);
  for (Index t = 0; t < plan.rows; ++t)
    sizes[t] = std::sqrt(plan.weights[t] * (share / sizes[t] / sizes[t] + plain));
  return sizes;
}

NormalisedRows self_normalise(Backend& backend, CentredData& data, const FitPlan& plan,
                              KendallMatrix* kendall_cache, ModelParts& parts) {
  return SelfNormaliser(backend, data, plan, parts.summary).run(kendall_cache, parts.xi);
}

}  // namespace tailcov::detail
