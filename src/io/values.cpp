#include "io/values.hpp"

#include <algorithm>
#include <cmath>
#include <new>

#include "io/text/numbers.hpp"
#include "util/sizes.hpp"

namespace tailcov::detail {

double marker_of(const std::string& text) {
  return parse_number(text, '.').value_or(parse_number(text, ',').value_or(NAN));
}

std::shared_ptr<Values> Values::filled(Index rows, Index cols, double value) {
  auto values = std::make_shared<Values>(cols);
  values->resize(rows);
  std::fill(values->row(0), values->row(rows), value);
  return values;
}

// For a large block, realloc remaps pages and copies nothing, and spare capacity takes no physical
// memory until it is written.
void Values::resize(Index rows) {
  if (rows * cols_ >= capacity_) {
    const Index capacity = std::max(rows * cols_ + 1, capacity_ + capacity_ / 4);
    double* const old = memory_.release();
    auto* const grown = static_cast<double*>(std::realloc(old, bytes_of(capacity)));
    memory_.reset(grown != nullptr ? grown : old);
    if (grown == nullptr) throw std::bad_alloc();
    capacity_ = capacity;
  }
  rows_ = rows;
}

double* Values::reserve_rows(Index rows) {
  resize(rows_ + rows);
  rows_ -= rows;
  return row(rows_);
}

void Values::mark_missing(const std::vector<std::string>& markers) const {
  for (const std::string& text : markers)
    std::replace(row(0), row(rows_), marker_of(text), std::nan(""));
}

void Values::keep(const std::vector<Index>& rows, const std::vector<Index>& cols) {
  if (cols != all_indices(cols_)) {
    std::vector<double> kept(cols.size());
    for (Index t = 0; t < rows_; ++t) {
      std::ranges::transform(cols, kept.begin(), [&](Index j) { return row(t)[j]; });
      std::ranges::copy(kept, memory_.get() + t * std::ssize(cols));
    }
    cols_ = std::ssize(cols);
  }
  // Permute the rows by swaps, tracking where each original row now is, and which one is at each
  // position.
  std::vector<Index> position_of = all_indices(rows_);
  std::vector<Index> row_at = position_of;
  for (Index t = 0; t < std::ssize(rows); ++t) {
    const Index from = position_of[rows[t]];
    if (from == t) continue;
    std::swap_ranges(row(t), row(t + 1), row(from));
    row_at[from] = row_at[t];
    position_of[row_at[from]] = from;
  }
  rows_ = std::ssize(rows);
}

}  // namespace tailcov::detail
