#include "portfolio/universe.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/data/check_arguments.hpp"
#include "core/data/set_aside.hpp"
#include "tailcov/error.hpp"
#include "util/locations.hpp"

namespace tailcov::detail {

namespace {

// What decides whether a column may be held.
struct ReturnCounts {
  void add_zero(Index t) {
    if (++run == 1) run_start = t;
    if (run == Universe::kMaxPauseRows + 1) long_runs.emplace_back(run_start, t);
    if (run > Universe::kMaxPauseRows) long_runs.back().second = t;
  }

  Index zeros = 0;
  Index gaps = 0;
  // The last row that had a return, and the most rows that have passed without one.
  Index last = std::numeric_limits<Index>::min() / 2;
  Index longest_gap = 0;
  // The zeros, on open rows, since the last row on which the price moved.
  Index run = 0;
  Index run_start = 0;
  // The first and last rows of each run of over `kMaxPauseRows`.
  std::vector<std::pair<Index, Index>> long_runs{};
  double least = INFINITY;
  double most = -HUGE_VAL;
};

// Whether any price moved on this row. One on which none did is a holiday.
bool is_open(const MatrixView& returns, Index t) {
  for (Index j = 0; j < returns.cols(); ++j) {
    if (std::abs(returns(t, j)) > 0) return true;
  }
  return false;
}

std::vector<ReturnCounts> count_returns(const MatrixView& returns, Index first) {
  std::vector<ReturnCounts> columns(returns.cols());
  for (Index t = std::max<Index>(first - Universe::kMaxPauseRows, 0); t < returns.rows(); ++t) {
    const bool counts_in_run = is_open(returns, t);
    for (Index j = 0; j < returns.cols(); ++j) {
      ReturnCounts& counts = columns[j];
      const double value = returns(t, j);
      if (!std::isnan(value)) counts.last = t;
      if (t < first) continue;
      counts.zeros += value == 0 ? 1 : 0;
      counts.gaps += std::isnan(value) ? 1 : 0;
      counts.longest_gap = std::max(counts.longest_gap, t - counts.last);
      if (std::abs(value) > 0) counts.run = 0;
      if (value == 0 && counts_in_run) counts.add_zero(t);
      counts.least = std::min(counts.least, value);
      counts.most = std::max(counts.most, value);
    }
  }
  return columns;
}

// Whether a column has the returns that are needed, of `rows` that end with `last_row`.
bool is_complete(const ReturnCounts& counts, Universe::Needs needs, Index rows, Index last_row) {
  if (counts.gaps == 0) return true;
  if (needs == Universe::Needs::all || counts.last != last_row) return false;
  return needs == Universe::Needs::latest ||
         (counts.longest_gap <= Universe::kMaxPauseRows && 3 * counts.gaps <= rows);
}

}  // namespace

Universe::Universe(const MatrixView& all_returns, Needs needs, Index first) {
  const Index rows = all_returns.rows() - first;
  const std::vector<ReturnCounts> all_counts = count_returns(all_returns, first);
  for (Index j = 0; const ReturnCounts& counts : all_counts) {
    const bool is_constant =
        rows - counts.gaps > 1 && differ_by_rounding(counts.least, counts.most);
    const bool is_carried =
        needs == Needs::latest ? counts.run > kMaxPauseRows : !counts.long_runs.empty();
    if (!is_complete(counts, needs, rows, all_returns.rows() - 1)) {
      incomplete.push_back(j);
    } else if (is_constant || is_carried || 4 * counts.zeros >= rows - counts.gaps) {
      stale.push_back(j);
      if (counts.zeros == 0) constant.push_back(j);
    } else {
      columns.push_back(j);
    }
    ++j;
  }
  if (columns.size() < 2) {
    throw DataError(
        fmt::format("a portfolio needs 2 columns, and has {}: {} have a missing return, and {} are "
                    "0 in a quarter or more of the rows, or for a long run of them",
                    columns.size(), grouped(std::ssize(incomplete)), grouped(std::ssize(stale))));
  }
  returns = Matrix(rows, std::ssize(columns));
  for (Index k = 0; k < returns.cols(); ++k) {
    for (Index t = 0; t < rows; ++t) {
      const double value = all_returns(first + t, columns[k]);
      returns(t, k) = needs == Needs::all_but_pauses && std::isnan(value) ? 0 : value;
    }
    for (const auto& [from, to] : all_counts[columns[k]].long_runs) {
      for (Index t = from; t <= to; ++t) returns(t - first, k) = NAN;
    }
  }
}

std::vector<double> Universe::spread(const std::vector<double>& values) const {
  std::vector<double> all(columns.size() + incomplete.size() + stale.size());
  for (std::size_t k = 0; k < columns.size(); ++k) all[columns[k]] = values[k];
  return all;
}

void warn_of_percent(const MatrixView& returns, std::vector<std::string>& warnings) {
  for (Index t = 0; t < returns.rows(); ++t) {
    for (Index j = 0; j < returns.cols(); ++j) {
      if (std::isnan(returns(t, j)) || returns(t, j) >= -1) continue;
      warnings.push_back(
          fmt::format("a return is {:g}, a loss of more than everything; if the returns are in "
                      "percent, the weights are right and each risk is 100 times too large",
                      returns(t, j)));
      return;
    }
  }
}

void validate_returns(const MatrixView& returns, const Labels& labels) {
  if (returns.space() != MemorySpace::host)
    throw ArgumentError("prices and returns must be in host memory");
  validate(labels, returns.rows(), returns.cols());
  for (Index t = 0; t < returns.rows(); ++t) {
    for (Index j = 0; j < returns.cols(); ++j) {
      if (std::isinf(returns(t, j))) throw DataError(describe_cell(labels, t, j) + " is infinite");
    }
  }
}

}  // namespace tailcov::detail
