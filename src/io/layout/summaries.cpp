#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "util/dates.hpp"
#include "util/locations.hpp"
#include "util/moments.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

// The statistic that a label such as "Total" names, of these values; or NaN.
double statistic(const std::string& label, const std::vector<double>& values) {
  const std::string word = plain_word(label);
  if (is_one_of(word, {"total", "totals", "grandtotal", "sum"}))
    return std::reduce(values.begin(), values.end());
  if (is_one_of(word, {"average", "mean"})) return mean_of(values);
  if (is_one_of(word, {"std", "stdev"})) return sd_of(values);
  if (is_one_of(word, {"min", "max"}))
    return word == "min" ? std::ranges::min(values) : std::ranges::max(values);
  if (word == "count") return to_double(std::ssize(values));
  return word == "median" ? median_of(values) : NAN;
}

// Whether row t is that statistic of the rows `data`, but for rounding, in most of a few columns.
bool summarises(const Frame& frame, Index t, const Indices& data) {
  Index votes = 0;
  for (Index j = 0; j < frame.cols(); j += 1 + frame.cols() / 15) {
    std::vector<double> values;
    for (const Index row : data) {
      if (!std::isnan(frame.values()(row, j))) values.push_back(frame.values()(row, j));
    }
    if (values.size() < 2) continue;
    const double expected = statistic(frame.labels.rows[t], values);
    const double error = std::abs(frame.values()(t, j) - expected);
    votes += error <= 0.01 * (std::min(std::abs(expected), sd_of(values)) + sd_of(values)) ? 1 : -1;
  }
  return votes > 0;
}

}  // namespace

void drop_summary_rows(Frame& frame, const ReadOptions& options) {
  const Names& labels = frame.labels.rows;
  if (labels.empty() || frame.is_array || keeps_all(options)) return;
  const auto is_named = [&](Index t) { return !std::isnan(statistic(labels[t], {0, 1})); };
  // HTSeq and STAR count the reads that they gave to no gene.
  const auto is_tally = [&](Index t) {
    return labels[t].starts_with("__") ||
           is_one_of(labels[t], {"N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"});
  };
  // Before or after dates, any word is a remark, such as FRED-MD's "Transform:".
  const auto is_word = [&](Index t) {
    return !labels[t].empty() && labels[t].find_first_of("0123456789") == kNotFound;
  };
  Index first = 0;
  Index end = frame.rows();
  if (labels[end / 2].size() > 4 && is_date(labels[end / 2])) {
    while (is_word(first)) ++first;
    while (is_word(end - 1)) --end;
  }
  const Indices data =
      indices_where(frame.rows(), [&](Index t) { return !is_named(t) && !is_tally(t); });
  const Indices dropped = indices_where(frame.rows(), [&](Index t) {
    if (t < first || t >= end || is_tally(t)) return true;
    if (!is_named(t) || data.empty()) return false;
    if (std::ranges::count(options.drop_columns, labels[t]) > 0 || summarises(frame, t, data))
      return true;
    // MAX is a gene, and SUM a ticker.
    if ((t > data.back() || frame.is_transposed) && labels[t].back() >= 'a') {
      frame.warnings.push_back(
          fmt::format("{} is not that statistic of the others, and is taken as data; if it is not, "
                      "use `drop_columns = {}`",
                      in_quotes(labels[t]), labels[t]));
    }
    return false;
  });
  frame.transpose();
  frame.leave_out(dropped, "summaries or remarks, by their labels");
  frame.transpose();
}

}  // namespace tailcov::detail
