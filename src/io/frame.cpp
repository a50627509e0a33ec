#include "io/frame.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "io/text/numbers.hpp"
#include "util/locations.hpp"

namespace tailcov::detail {

Frame Frame::of_array(Index rows, Index cols) {
  const auto describe = [](Index row, Index col) {
    if (row == kLabel) return fmt::format("column {}", col + 1);
    return col == kLabel ? fmt::format("row {}", row + 1)
                         : fmt::format("row {}, column {}", row + 1, col + 1);
  };
  return {.row_origins = all_indices(rows),
          .column_origins = all_indices(cols),
          .describe = describe,
          .is_array = true};
}

Frame Frame::of_array(Stored values) {
  Frame frame = of_array(values.view.rows(), values.view.cols());
  frame.stored = std::move(values);
  return frame;
}

const MatrixView& Frame::values() const {
  if (const auto read = std::exchange(read_values, {})) {
    stored = read(is_transposed ? column_origins : row_origins,
                  is_transposed ? row_origins : column_origins);
    if (is_transposed) stored.view = stored.view.transposed();
  }
  return stored.view;
}

std::vector<double> Frame::first_values(Index col) const {
  std::vector<double> sample;
  for (Index t = 0; t < rows() && sample.size() < 200; ++t) {
    if (const double value = values()(t, col); !std::isnan(value)) sample.push_back(value);
  }
  return sample;
}

std::string Frame::place(Index row, Index col) const {
  row = row == kLabel ? row : row_origins[row];
  col = col == kLabel ? col : column_origins[col];
  if (is_transposed) std::swap(row, col);
  return describe(row, col == kLabel ? label_origin : col);
}

std::string Frame::name_of(Index col) const {
  const bool is_named = !labels.columns.empty() && !labels.columns[col].empty();
  return is_named ? labels.columns[col] : std::to_string(col + 1);
}

void Frame::transpose() {
  stored.view = stored.view.transposed();
  std::swap(labels.rows, labels.columns);
  std::swap(row_origins, column_origins);
  is_transposed = !is_transposed;
}

void Frame::keep(const Indices& kept_rows, const Indices& kept_cols) {
  if (kept_rows == all_indices(rows()) && kept_cols == all_indices(cols())) return;
  if (stored.owned && stored.view.order() == Order::row_major) {
    stored.owned->keep(kept_rows, kept_cols);
    stored.view = stored.owned->view();
  } else if (stored.owned) {
    stored.owned->keep(kept_cols, kept_rows);  // NOLINT(*-suspicious-call-argument): transposed.
    stored.view = stored.owned->view().transposed();
  } else if (!read_values) {
    const auto copy = std::make_shared<Values>(std::ssize(kept_cols));
    copy->resize(std::ssize(kept_rows));
    for (Index t = 0; t < copy->rows(); ++t) {
      for (Index j = 0; j < copy->cols(); ++j)
        copy->row(t)[j] = stored.view(kept_rows[t], kept_cols[j]);
    }
    stored = Stored::of(copy);
  }
  if (!labels.rows.empty()) labels.rows = values_at(labels.rows, kept_rows);
  if (!labels.columns.empty()) labels.columns = values_at(labels.columns, kept_cols);
  for (TextColumn& text : texts)
    text.cells = values_at(text.cells, is_transposed ? kept_cols : kept_rows);
  row_origins = values_at(row_origins, kept_rows);
  column_origins = values_at(column_origins, kept_cols);
}

void Frame::insert_column(Index origin, const std::string& name, const std::vector<double>& cells) {
  const Index at = std::ranges::lower_bound(column_origins, origin) - column_origins.begin();
  const auto wider = Values::filled(rows(), cols() + 1, 0);
  for (Index t = 0; t < rows(); ++t) {
    for (Index j = 0; j < cols(); ++j) wider->row(t)[j < at ? j : j + 1] = values()(t, j);
    wider->row(t)[at] = cells[t];
  }
  stored = Stored::of(wider);
  column_origins.insert(column_origins.begin() + at, origin);
  if (!labels.columns.empty()) labels.columns.insert(labels.columns.begin() + at, name);
}

std::string Frame::drop_columns(const Indices& dropped, const std::string& reason) {
  std::string text = listed("column", labels.columns, dropped);
  Names& names = left_out.emplace_back(LeftOut{{}, reason}).names;
  std::vector<bool> is_dropped(cols());
  for (const Index j : dropped) {
    is_dropped[j] = true;
    names.push_back(name_of(j));
  }
  keep(all_indices(rows()), indices_where(cols(), [&](Index j) { return !is_dropped[j]; }));
  return text;
}

void Frame::leave_out(const Indices& dropped, const std::string& reason) {
  if (dropped.empty()) return;
  const std::string advice = reason + "; `drop_columns = none` keeps all";
  const std::string names =
      listed(std::ssize(dropped), [&](Index k) { return name_of(dropped[k]); });
  drop_columns(dropped, advice);
  warnings.push_back(fmt::format("left out {}, as {}", names, advice));
}

Index Frame::drop_empty_rows(const Communicator& comm) {
  const MatrixView& cells = values();
  std::vector<double> has_a_value(rows());
  for (Index t = 0; t < rows(); ++t) {
    for (Index j = 0; j < cols() && has_a_value[t] == 0; ++j)
      has_a_value[t] = std::isnan(cells(t, j)) ? 0 : 1;
  }
  comm.allreduce_sum(has_a_value);
  keep(indices_where(rows(), [&](Index t) { return has_a_value[t] > 0; }), all_indices(cols()));
  return std::ssize(has_a_value) - rows();
}

std::vector<double> numbers_in(const Names& labels) {
  std::vector<double> numbers;
  for (const std::string& label : labels) {
    const std::optional<double> number = parse_number(label, '.');
    if (!number) return {};
    numbers.push_back(*number);
  }
  return numbers;
}

bool repeats(const Names& names) {
  std::unordered_set<std::string_view> seen;
  return std::ranges::any_of(names,
                             [&](const std::string& name) { return !seen.insert(name).second; });
}

Indices enumerate(const Names& names, Names& distinct) {
  std::unordered_map<std::string_view, Index> numbers;
  Indices result;
  for (const std::string& name : names) {
    const auto [entry, is_new] = numbers.emplace(name, std::ssize(distinct));
    if (is_new) distinct.push_back(name);
    result.push_back(entry->second);
  }
  return result;
}

}  // namespace tailcov::detail
