#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "util/locations.hpp"
#include "util/moments.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

// Up to `most` of the indices, evenly spaced.
Indices thinned(const Indices& indices, Index most) {
  const Index count = std::min(std::ssize(indices), most);
  Indices chosen(count);
  for (Index k = 0; k < count; ++k) chosen[k] = indices[k * std::ssize(indices) / count];
  return chosen;
}

bool names_an_annotation(const std::string& heading) {
  const Names words = words_of(heading);
  const std::string whole = plain_word(heading);
  return whole.ends_with("pvalue") || whole.ends_with("pval") || whole.ends_with("qvalue") ||
         (!words.empty() &&
          is_one_of(words.back(), {"id", "length", "width", "start", "end", "stop", "position",
                                   "chr", "chromosome", "strand", "padj", "fdr", "detection"}));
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

template <class Test>
bool all_in_column(const MatrixView& values, Index j, Test test) {
  Index t = 0;
  while (t < values.rows() && (std::isnan(values(t, j)) || test(values(t, j)))) ++t;
  return t == values.rows();
}

// What the samples have in common, from a few dozen of them. They measure the same variables, so
// they share a kind of number, and usually agree on which variables are large.
class TypicalSample {
 public:
  TypicalSample(const MatrixView& values, const Indices& samples)
      : values_(values), rows_(thinned(all_indices(values.rows()), 300)), ranks_(rows_.size()) {
    const Indices cols = thinned(samples, 41);
    for (const Index j : cols)
      std::ranges::transform(ranks_, ranks_of(j), ranks_.begin(), std::plus{});
    ranks_ = unit_ranks(std::move(ranks_));
    std::vector<double> each;
    for (const Index j : cols) each.push_back(agreement(j));
    // With few rows, or below this correlation, the ranks say too little.
    if (rows_.size() >= 20 && median_of(each) >= 0.7) agreement_ = median_of(each);
    is_whole_ =
        2 * std::ranges::count_if(cols, [&](Index j) { return is_whole(j); }) >= std::ssize(cols);
  }

  [[nodiscard]] bool is_whole(Index j) const {
    return all_in_column(values_, j, [](double value) { return value == std::floor(value); });
  }

  // Whether the samples agree, and this column agrees with them about as well.
  [[nodiscard]] bool is_like(Index j) const { return agreement(j) >= 0.9 * agreement_; }

  // Whether it agrees with them half as well as they do, or has another kind of number.
  [[nodiscard]] bool is_unlike(Index j) const {
    return !is_like(j) && !all_in_column(values_, j, [](double value) { return value == 0; }) &&
           (agreement(j) < agreement_ / 2 || is_whole(j) != is_whole_);
  }

 private:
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
  Indices rows_;
  std::vector<double> ranks_;
  double agreement_ = NAN;
  bool is_whole_ = false;
};

}  // namespace

void drop_annotations(Frame& frame) {
  const Names& names = frame.labels.columns;
  const auto is_named = [&](Index j) { return !names.empty() && names_an_annotation(names[j]); };
  const Indices samples = indices_where(frame.cols(), [&](Index j) { return !is_named(j); });
  if (samples.size() < 2) return;
  const TypicalSample typical(frame.values(), samples);
  const auto is_within = [&](Index j, double most) {
    return all_in_column(frame.values(), j,
                         [&](double value) { return value >= 0 && value <= most; });
  };
  // A longer heading, such as "mouse_start", may be a sample's, so there the values must differ.
  const auto is_annotation = [&](Index j) {
    return is_named(j) && is_within(j, HUGE_VAL) && !typical.is_like(j) &&
           (typical.is_unlike(j) || (typical.is_whole(j) && words_of(names[j]).size() == 1) ||
            (is_within(j, 1) && !is_within(samples[0], 1)));
  };
  const Indices suspects = indices_where(frame.cols(), [&](Index j) {
    return !is_annotation(j) &&
           (typical.is_unlike(j) || (is_named(j) && typical.is_whole(j) && !typical.is_like(j)));
  });
  if (!suspects.empty()) {
    frame.warnings.push_back(fmt::format(
        "{} is unlike the samples, and is taken as one; if it is not, use `drop_columns`{}",
        listed("column", names, suspects),
        frame.column_origins[suspects[0]] == 0 ? " or `row_labels`" : ""));
  }
  frame.leave_out(indices_where(frame.cols(), is_annotation), "annotations and not samples");
}

}  // namespace tailcov::detail
