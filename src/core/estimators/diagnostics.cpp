#include "core/estimators/diagnostics.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <iterator>
#include <numeric>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "core/estimators/twins.hpp"
#include "core/model/scatter.hpp"
#include "core/threshold/definiteness.hpp"
#include "util/locations.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kFewColumns = 50;
constexpr double kHeavyTail = 3;
// A ratio this large between one column's sd and the next larger suggests a change of units.
// Percent beside fractions would give 100.
constexpr double kChangeOfUnits = 20;

// Finds the largest ratio between one column's sd and the next larger. If that exceeds
// kChangeOfUnits, returns the smaller of the two groups that it separates; otherwise nothing.
//
// So large a gap spans whole powers of 2. It is therefore enough to know the least and the greatest
// variance for each binary exponent, which needs no sort.
std::vector<Index> columns_in_other_units(const Sample& sample,
                                          const std::vector<double>& variances) {
  std::vector<ValueRange> by_exponent(2048, {.least = INFINITY, .most = 0, .observed = 0});
  for (const Index j : sample.cols) {
    const double variance = variances[j] > 0 ? variances[j] : 0;
    ValueRange& range = by_exponent[std::bit_cast<std::uint64_t>(variance) >> 52];
    range = {std::min(range.least, variance), std::max(range.most, variance), range.observed + 1};
  }
  std::erase_if(by_exponent, [](const ValueRange& range) { return range.observed == 0; });
  double widest = kChangeOfUnits * kChangeOfUnits;
  double above_gap = INFINITY;
  for (std::size_t k = 1; k < by_exponent.size(); ++k) {
    if (by_exponent[k].least <= widest * by_exponent[k - 1].most) continue;
    widest = by_exponent[k].least / by_exponent[k - 1].most;
    above_gap = by_exponent[k].least;
  }
  std::vector<Index> large;
  std::vector<Index> small;
  for (const Index j : sample.cols) (variances[j] >= above_gap ? large : small).push_back(j);
  return large.size() <= small.size() ? large : small;
}

// A pair (first, later) for each column that is identical to an earlier one. The fingerprints are
// already hashes, so they index a table with linear probing that is at most half full.
std::vector<std::pair<Index, Index>> repeated_columns(const Sample& sample) {
  constexpr Index kEmpty = -1;
  std::vector<Index> table(std::bit_ceil(2 * sample.cols.size()), kEmpty);
  const std::size_t mask = table.size() - 1;
  std::vector<std::pair<Index, Index>> pairs;
  for (Index k = 0; k < std::ssize(sample.cols); ++k) {
    const std::uint64_t fingerprint = sample.profiles[k].fingerprint;
    std::size_t slot = fingerprint & mask;
    while (table[slot] != kEmpty && sample.profiles[table[slot]].fingerprint != fingerprint)
      slot = (slot + 1) & mask;
    if (table[slot] == kEmpty) {
      table[slot] = k;
    } else {
      pairs.emplace_back(sample.cols[table[slot]], sample.cols[k]);
    }
  }
  std::ranges::sort(pairs);
  return pairs;
}

void warn_of_data(const Communicator& comm, const Sample& sample, ModelParts& parts) {
  Summary& summary = parts.summary;
  const Labels& labels = parts.labels;
  const auto warn = [&](const char* text, const char* noun, const std::vector<std::string>& names,
                        const std::vector<Index>& indices) {
    if (!indices.empty()) summary.warnings.push_back(text + listed(noun, names, indices));
  };
  warn("set aside as constant, with zero variance: ", "column", labels.columns,
       summary.constant_columns);
  std::vector<Index> few;
  std::vector<Index> empty;
  for (const auto& column : sample.sparse_columns)
    (column.observed > 0 ? few : empty).push_back(column.col);
  warn("too few values to fit, so given a variance from what there is, and no correlations: ",
       "column", labels.columns, few);
  warn("set aside as having no values, with zero variance: ", "column", labels.columns, empty);
  warn("set aside as all zeros: ", "row", labels.rows, summary.zero_rows);
  warn("set aside for too few values: ", "row", labels.rows, summary.sparse_rows);

  std::vector<Index> tied;
  for (std::size_t k = 0; k < sample.cols.size(); ++k) {
    if (sample.profiles[k].is_mostly_one_value) tied.push_back(sample.cols[k]);
  }
  warn("one value, such as 0, fills over half of the rows, so the variance rests on few: ",
       "column", labels.columns, tied);
  if (const auto pairs = repeated_columns(sample); !pairs.empty()) {
    summary.warnings.push_back("identical, so one of each pair is better removed: " +
                               listed(std::ssize(pairs), [&](Index k) {
                                 return fmt::format(
                                     "{} = {}", describe("column", labels.columns, pairs[k].first),
                                     describe("column", labels.columns, pairs[k].second));
                               }));
  }
  if (traits_of(summary.options.method).is_unregularised || summary.scaled_columns) return;
  warn(traits_of(summary.options.method).self_normalises
           ? "the columns were not scaled (`scale_columns`), "
             "and these are in other units than the rest: "
           : "the method is not scale-free by column, so "
             "rescale what is in other units than the rest: ",
       "column", labels.columns,
       columns_in_other_units(sample, comm.allgatherv(scatter_diagonal(comm, parts))));
}

}  // namespace

double hill_tail_index(std::span<const double> xi) {
  std::vector<double> sorted;
  std::ranges::copy_if(xi, std::back_inserter(sorted), [](double value) { return value > 0; });
  std::ranges::sort(sorted, std::greater{});
  const Index count = std::ssize(sorted);
  const Index tail =
      std::min(static_cast<Index>(std::ceil(2 * std::sqrt(to_double(count)))), count / 2);
  double excess = 0;
  for (Index k = 0; k < tail; ++k) excess += std::log(sorted[k] / sorted[tail]);
  return excess > 0 ? to_double(tail) / excess : INFINITY;
}

std::vector<Index> latched_rows(const Matrix& scores, std::span<const double> squared_norms) {
  const double rows = to_double(scores.rows());
  const double suspect_share = std::max(1.0 / 3, 4 * std::log(rows) / rows);
  std::set<Index> latched;
  std::vector<double> shares(scores.rows());
  for (Index k = 0; k < scores.cols(); ++k) {
    for (Index t = 0; t < scores.rows(); ++t) {
      shares[t] = squared_norms[t] > 0 ? scores(t, k) * scores(t, k) / squared_norms[t] : 0;
    }
    const auto largest = std::ranges::max_element(shares);
    if (*largest > suspect_share * std::reduce(shares.begin(), shares.end())) {
      latched.insert(largest - shares.begin());
    }
  }
  return {latched.begin(), latched.end()};
}

void diagnose(const Communicator& comm, const Sample& sample, Estimate& estimate) {
  ModelParts& parts = estimate.parts;
  Summary& summary = parts.summary;
  summary.tail_index = hill_tail_index(parts.xi);
  const bool is_ipsn = traits_of(summary.options.method).self_normalises;
  std::vector<std::string>& warnings = summary.warnings;

  warn_of_data(comm, sample, parts);
  if (const std::string twins = loosened_twins(comm, sample, estimate.strong_pairs, parts);
      !twins.empty()) {
    warnings.push_back(
        "near-duplicates, which the model keeps further apart than they are, so one of each pair "
        "is better removed: " +
        twins);
  }
  // A pair of near-duplicates is a hedge too, and has its own warning.
  std::vector<Index> hedged = estimate.hedged_columns;
  for (const Pair& pair : estimate.strong_pairs)
    std::erase_if(hedged, [&](Index j) { return j == pair.row || j == pair.col; });
  if (!hedged.empty()) {
    warnings.push_back(
        "nearly a combination of other columns, as an index is of its members, so the model "
        "overstates the risk of that hedge: " +
        listed("column", parts.labels.columns, values_at(sample.cols, hedged)));
  }
  if (const Index cols = std::ssize(sample.cols);
      is_ipsn && cols < kFewColumns && summary.reweight_steps == 0 &&
      !std::holds_alternative<Automatic>(summary.options.reweight)) {
    warnings.push_back(
        fmt::format("with {} columns (under {}) and no reweighting, IPSN overstates correlations",
                    cols, kFewColumns));
  }
  // A fit of scaled columns divides no row by less than half of the median.
  if (!summary.floored_rows.empty() && !summary.scaled_columns) {
    warnings.push_back(fmt::format(
        "the factors explain almost all of {}, so xi was raised there to a tenth of its median",
        listed("row", parts.labels.rows, summary.floored_rows)));
  }
  if (!summary.latched_rows.empty()) {
    warnings.push_back(fmt::format(
        "the number of factors, {}, may be too large: an eigenvector has latched onto {}, where xi "
        "is then too low",
        summary.strong_factors, listed("row", parts.labels.rows, summary.latched_rows)));
  }
  if (is_ipsn && summary.tail_index < kHeavyTail) {
    warnings.push_back(fmt::format(
        "the tail index is {:.2f}, below {:g}: the covariance's overall scale is unreliable{}",
        summary.tail_index, kHeavyTail,
        summary.self_normalisation < 1 ? ", and the largest rows also affect its shape"
                                       : ", and probably too low"));
  }
  if (summary.threshold.blend != summary.options.blend) {
    warnings.emplace_back(
        "the blend was left out: it would keep every pair, and those are over the limit on pairs");
  }
  if (!summary.threshold.safely_definite) {
    warnings.push_back(
        fmt::format("the repair is off, and the residual's correlations have an eigenvalue below "
                    "{:g}: the covariance may not be positive definite",
                    kMinEigenvalue));
  }
}

}  // namespace tailcov::detail
