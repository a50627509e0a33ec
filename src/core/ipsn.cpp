#include "core/ipsn.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <variant>
#include <vector>

#include "base/text.hpp"
#include "core/diagnostics.hpp"
#include "core/eigenbasis.hpp"
#include "core/factor_count.hpp"
#include "core/huber.hpp"
#include "core/kendall.hpp"

namespace tailcov::detail {
namespace {

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return std::midpoint(values[(values.size() - 1) / 2], values[values.size() / 2]);
}

// 2^(-age / half-life), scaled to sum to n.
std::vector<double> row_weights(Index rows, const std::optional<double>& half_life) {
  std::vector<double> weights(rows, 1.0);
  if (!half_life) return weights;
  for (Index t = 0; t < rows; ++t) weights[t] = std::exp2(-real(rows - 1 - t) / *half_life);
  const double mean = std::reduce(weights.begin(), weights.end()) / real(rows);
  for (double& weight : weights) weight /= mean;
  return weights;
}

// One fit in progress. `data_` is y, then y - mean, then x, and at last the residual u.
class Ipsn {
 public:
  Ipsn(Backend& backend, Array data, const Options& options)
      : backend_(&backend),
        data_(std::move(data)),
        options_(options),
        rows_(data_.rows),
        cols_(data_.cols),
        weights_(row_weights(rows_, options.half_life)) {
    check_given_factors(options, rows_, cols_);
    const double squares =
        std::inner_product(weights_.begin(), weights_.end(), weights_.begin(), 0.0);
    parts_.summary.effective_rows = real(rows_) * real(rows_) / squares;
    cap_ = factor_cap(parts_.summary.effective_rows, cols_);
  }

  ModelParts run(Survivors& survivors) && {
    Runtime& runtime = backend_->runtime();
    runtime.step("means", [&] { subtract_means(); });                      // I
    runtime.step("self-normalise", [&] { self_normalise(); });             // II
    const Array factors = runtime.step("pilot", [&] { return pilot(); });  // III
    runtime.step("scale", [&] { estimate_scale(); });                      // IV
    runtime.step("threshold", [&] { threshold(factors, survivors); });     // V
    return std::move(parts_);
  }

  Index count_factors() && {
    subtract_means();
    self_normalise();
    return factors_to_keep();
  }

 private:
  void subtract_means() {
    HuberMeans huber = centre(*backend_, data_, options_.huber);
    parts_.mean = std::move(huber.means);
    parts_.summary.huber_multiple = huber.multiple;
    squared_norms_ = backend_->squared_row_norms(data_, {}, {});
  }

  // x_t = sqrt(w_t) (y_t - mean) / xi_t, with xi_t in proportion to what the factors leave of y_t.
  void self_normalise() {
    const std::vector<double> norms = floored(projection_norms());
    double plain = 0;
    double weighted = 0;
    for (Index t = 0; t < rows_; ++t) {
      const double ratio = squared_norms_[t] / norms[t] / norms[t];
      plain += ratio;
      weighted += weights_[t] * ratio;
    }
    // eta = n / sum, and the pilot's trace is p.
    const double size = real(rows_) * real(cols_);
    std::vector<double> multipliers(rows_);
    parts_.xi.resize(rows_);
    for (Index t = 0; t < rows_; ++t) {
      parts_.xi[t] = norms[t] * std::sqrt(plain / size);
      multipliers[t] = std::sqrt(weights_[t] * size / weighted) / norms[t];
    }
    backend_->scale(data_, multipliers, {});
    if (row_gram_.rows > 0) backend_->scale(row_gram_, multipliers, multipliers);
  }

  // r_t = |(I - E E') (y_t - mean)|, for the strong factors' Kendall eigenvectors E. The
  // differences are taken entry by entry: |y|^2 - |E'y|^2 cancels for a row that E explains.
  std::vector<double> projection_norms() {
    const auto* rule = std::get_if<FactorRule>(&options_.factors);
    std::vector<double> norms = squared_norms_;
    if (rule != nullptr || std::get<Index>(options_.factors) > 0) {
      KendallSpectrum kendall(*backend_, data_, squared_norms_);
      const Eigenbasis strong = rule != nullptr
                                    ? kendall.strong_eigenpairs(*rule, cap_)
                                    : kendall.eigenpairs(std::get<Index>(options_.factors));
      const Array scores = product(*backend_, data_, strong.vectors);
      norms = backend_->squared_row_norms(data_, scores, strong.vectors);
      parts_.summary.strong_factors = scores.cols;
      parts_.summary.latched_rows = latched_rows(downloaded(*backend_, scores), squared_norms_);
      row_gram_ = kendall.take_row_gram();
    }
    for (double& norm : norms) norm = std::sqrt(norm);
    return norms;
  }

  std::vector<double> floored(std::vector<double> norms) {
    const double typical = median(norms);
    if (typical <= 1e-12 * std::sqrt(median(squared_norms_))) {
      throw DataError(concat("the mean and ", counted(parts_.summary.strong_factors, "factor"),
                             " explain most rows exactly, which leaves nothing to normalise by"));
    }
    for (Index t = 0; t < rows_; ++t) {
      if (norms[t] >= typical / 10) continue;
      norms[t] = typical / 10;
      parts_.summary.floored_rows.push_back(t);
    }
    return norms;
  }

  Index factors_to_keep() {
    const auto* rule = std::get_if<FactorRule>(&options_.factors);
    const bool by_edge = rule != nullptr && *rule == FactorRule::edge;
    return by_edge ? factors_above_edge(*backend_, data_, cap_) : parts_.summary.strong_factors;
  }

  // The leading eigenpairs of X'X / n. For wide data they come from XX'.
  Array pilot() {
    const Index count = factors_to_keep();
    const bool wide = is_wide(rows_, cols_);
    Array gram = std::exchange(row_gram_, {});
    Eigenbasis basis{.values = {}, .vectors = backend_->allocate(cols_, 0)};
    if (count > 0) {
      if (gram.rows == 0) gram = gram_matrix(*backend_, {data_, !wide});
      basis = leading_eigenbasis(*backend_, gram, count);
      require_rank(basis.values);
      if (wide) basis.vectors = product(*backend_, transposed(data_), basis.vectors);
      normalise_columns(*backend_, basis.vectors);
    }
    for (const double value : basis.values) parts_.eigenvalues.push_back(value / real(rows_));
    parts_.eigenvectors = downloaded(*backend_, basis.vectors);
    fix_signs(parts_.eigenvectors);
    return std::move(basis.vectors);
  }

  // The Huber mean of |y_t - mean|^2 / p. A given H is in the data's units, so it has no say here.
  void estimate_scale() {
    // In units of the largest, since cross-validation squares these squares.
    const double unit = std::ranges::max(squared_norms_);
    std::vector<double> sizes = squared_norms_;
    for (double& size : sizes) size /= unit;
    const HuberLevel level =
        std::holds_alternative<double>(options_.huber) ? Automatic{} : options_.huber;
    const HuberMeans huber = huber_means(*backend_, uploaded(*backend_, sizes), weights_, level,
                                         default_huber_z(rows_, 1));
    parts_.scale = huber.means[0] * unit / real(cols_);
  }

  // u = x - x Gamma Gamma'.
  void threshold(const Array& factors, Survivors& survivors) {
    if (factors.cols > 0) {
      backend_->multiply(product(*backend_, data_, factors), transposed(factors), data_,
                         {.product = -1, .old = 1});
    }
    survivors.collect(*backend_, std::move(data_));
  }

  Backend* backend_;
  Array data_;
  Options options_;
  Index rows_;
  Index cols_;
  std::vector<double> weights_;
  Index cap_ = 0;
  // |y_t - mean|^2.
  std::vector<double> squared_norms_;
  // The Gram matrix of `data_`'s rows, where step II has made it.
  Array row_gram_;
  ModelParts parts_;
};

}  // namespace

ModelParts ipsn(Backend& backend, Array data, const Options& options, Survivors& survivors) {
  return Ipsn(backend, std::move(data), options).run(survivors);
}

Index ipsn_factors(Backend& backend, Array data, FactorRule rule) {
  return Ipsn(backend, std::move(data), {.factors = rule}).count_factors();
}

}  // namespace tailcov::detail
