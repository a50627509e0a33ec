#include "io/columns/annotations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/text/fields.hpp"
#include "io/text/headings.hpp"
#include "util/dates.hpp"
#include "util/moments.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// With fewer rows, a column's values say too little, and only its heading counts.
constexpr Index kMinRowsToJudge = 20;

// Up to `most` of the indices, evenly spaced.
std::vector<Index> thinned(const std::vector<Index>& indices, Index most) {
  const Index count = std::min(std::ssize(indices), most);
  std::vector<Index> chosen(count);
  for (Index k = 0; k < count; ++k) chosen[k] = indices[k * std::ssize(indices) / count];
  return chosen;
}

bool names_an_annotation(const std::string& heading) {
  const std::vector<std::string> words = words_of(heading);
  const std::string whole = plain_word(heading);
  return whole.ends_with("pvalue") || whole.ends_with("pval") || whole.ends_with("qvalue") ||
         (!words.empty() &&
          is_one_of(words.back(),
                    {"id", "length", "width", "start", "end", "stop", "position", "chr",
                     "chromosome", "strand", "padj", "fdr", "call", "flag", "detection"}));
}

// The values' ranks, centred and scaled to unit length, so that a dot product is Spearman's
// correlation. Ties share their mean rank, and a missing value ranks lowest.
std::vector<double> unit_ranks(std::vector<double> values) {
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, -HUGE_VAL);
  std::vector<double> sorted = values;
  std::ranges::sort(sorted);
  for (double& value : values) {
    const auto ties = std::ranges::equal_range(sorted, value);
    value = to_double((ties.begin() - sorted.begin()) - (sorted.end() - ties.end()));
  }
  const double norm =
      std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
  for (double& value : values) value = norm > 0 ? value / norm : 0;
  return values;
}

// What the samples have in common, from a few dozen of them. They measure the same variables, so
// they share a kind of number and a range, and usually agree on which variables are large.
class TypicalSample {
 public:
  TypicalSample(const MatrixView& values, const std::vector<Index>& candidates)
      : values_(values), rows_(thinned(all_indices(values.rows()), 300)), ranks_(rows_.size()) {
    const std::vector<Index> cols = thinned(candidates, 41);
    const auto median = [&](auto of) {
      std::vector<double> each(cols.size());
      std::ranges::transform(cols, each.begin(), of);
      return median_of(std::move(each));
    };
    for (const Index j : cols)
      std::ranges::transform(ranks_, ranks_of(j), ranks_.begin(), std::plus{});
    ranks_ = unit_ranks(std::move(ranks_));
    agreement_ = median([&](Index j) { return agreement(j); });
    is_whole_ = median([&](Index j) { return all_of(j, is_whole) ? 1 : 0; }) > 0.5;
    // If a third of the columns exceed 5, they are the samples, even among as many p-values.
    const auto is_small = [](double value) { return std::abs(value) <= 5; };
    is_large_ = 3 * std::ranges::count_if(cols, [&](Index j) { return !all_of(j, is_small); }) >=
                std::ssize(cols);
  }

  // Whether the column is fractions from 0 to 1, beside samples that are much larger.
  [[nodiscard]] bool is_probability(Index j) const {
    return is_large_ && all_of(j, [](double value) { return value >= 0 && value <= 1; }) &&
           !all_of(j, is_whole);
  }

  // Whether the samples agree, and this column agrees with them about as well.
  [[nodiscard]] bool is_like(Index j) const {
    return agreement_ >= kClearAgreement && agreement(j) >= 0.9 * agreement_;
  }

  // Whether the column agrees with the samples half as well as they do, or has another kind of
  // number.
  [[nodiscard]] bool is_unlike(Index j) const {
    if (is_like(j) || all_of(j, [](double value) { return value == 0; })) return false;
    return (agreement_ >= kClearAgreement && agreement(j) < agreement_ / 2) ||
           all_of(j, is_whole) != is_whole_;
  }

  // Whether every value of the column that is not missing passes the test.
  template <class Test>
  [[nodiscard]] bool all_of(Index j, Test test) const {
    Index t = 0;
    while (t < values_.rows() && (std::isnan(values_(t, j)) || test(values_(t, j)))) ++t;
    return t == values_.rows();
  }

  static bool is_whole(double value) { return value == std::floor(value); }

 private:
  static constexpr double kClearAgreement = 0.7;

  [[nodiscard]] std::vector<double> ranks_of(Index j) const {
    std::vector<double> column(rows_.size());
    std::ranges::transform(rows_, column.begin(), [&](Index t) { return values_(t, j); });
    return unit_ranks(std::move(column));
  }

  // Spearman's correlation with the samples' mean ranks.
  [[nodiscard]] double agreement(Index j) const {
    return std::inner_product(ranks_.begin(), ranks_.end(), ranks_of(j).begin(), 0.0);
  }

  MatrixView values_;
  std::vector<Index> rows_;
  std::vector<double> ranks_;
  double agreement_ = 0;
  bool is_whole_ = false;
  bool is_large_ = false;
};

std::vector<Index> annotation_columns(const Frame& frame) {
  const MatrixView& values = frame.table.values;
  const Names& names = frame.table.labels.columns;
  const auto is_named = [&](Index j) { return !names.empty() && names_an_annotation(names[j]); };
  std::vector<Index> samples = indices_where(frame.cols(), [&](Index j) { return !is_named(j); });
  if (samples.size() < 2) return {};
  if (frame.rows() < kMinRowsToJudge) return indices_where(frame.cols(), is_named);

  const TypicalSample first(values, samples);
  std::erase_if(samples, [&](Index j) { return first.is_probability(j); });
  if (samples.size() < 2) return {};
  // An unlike column among the samples is probably a poor sample, so only those at the ends go. A
  // column that is headed by a date is an observation, however odd.
  const TypicalSample typical(values, samples);
  const auto is_sample = [&](Index j) {
    return (!names.empty() && count_digits(names[j]) < names[j].size() && is_date(names[j])) ||
           !typical.is_unlike(j);
  };
  samples.erase(samples.begin(), std::ranges::find_if(samples, is_sample));
  while (!samples.empty() && !is_sample(samples.back())) samples.pop_back();
  if (samples.size() < 2) return {};
  return indices_where(frame.cols(), [&](Index j) {
    return is_named(j) ? !typical.is_like(j) : !std::ranges::binary_search(samples, j);
  });
}

// The first column as names, or none unless it is distinct whole numbers.
Names identifiers_in(const MatrixView& values) {
  Names names;
  for (Index t = 0; t < values.rows(); ++t) {
    if (!TypicalSample::is_whole(values(t, 0))) return {};
    names.push_back(fmt::format("{:.0f}", values(t, 0)));
  }
  return repeats(names) ? Names{} : names;
}

}  // namespace

void drop_annotations(Frame& frame) {
  const std::vector<Index> dropped = annotation_columns(frame);
  if (dropped.empty()) return;
  Names& rows = frame.table.labels.rows;
  if (dropped[0] == 0 && rows.empty()) rows = identifiers_in(frame.table.values);
  frame.table.warnings.push_back(
      fmt::format("left out as not being samples: {}; `drop_columns = none` keeps them",
                  frame.drop_columns(dropped)));
}

}  // namespace tailcov::detail
