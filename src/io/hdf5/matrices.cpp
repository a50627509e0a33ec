#include "io/hdf5/matrices.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/limits.hpp"
#include "runtime/memory.hpp"

namespace tailcov::detail::hdf5 {
namespace {

// A dataset is read in pieces of about this many values, where they must be rearranged.
constexpr Index kPieceValues = Index{1} << 20;

constexpr const char* kBadIndices =
    "it is damaged: its sparse indices do not suit its shape and data";

// The least range of an axis that holds some rows or columns, each of its steps having `block`.
struct Cover {
  Cover(const Indices& wanted, Index lines_in_a_step)
      : block(lines_in_a_step),
        first(std::ranges::min(wanted) / block),
        end(std::ranges::max(wanted) / block + 1),
        is_exact(lines() == std::ssize(wanted) && std::ranges::is_sorted(wanted)) {}

  [[nodiscard]] Index lines() const { return (end - first) * block; }

  Index block;
  Index first;
  Index end;
  bool is_exact;
};

template <class Value>
void read_cells(const Object& dataset, Index split, const Indices& rows, const Indices& cols,
                Value* cells, Runtime& runtime) {
  Indices count = dataset.shape();
  const auto product = [&](Index from, Index to) {
    return std::accumulate(count.begin() + from, count.begin() + to, Index{1}, std::multiplies{});
  };
  const Cover down(rows, product(1, split));
  const Cover across(cols, product(split + 1, std::ssize(count)));
  Indices start(count.size());
  start[split] = across.first;
  count[split] = across.end - across.first;

  // A band is whole chunks, so that none is decompressed twice.
  const bool is_direct = down.is_exact && across.is_exact;
  const Index step_values = down.block * across.lines();
  const Index height = dataset.chunk_height() * ceil_div(kPieceValues * (is_direct ? 8 : 1),
                                                         dataset.chunk_height() * step_values);
  const Index band_values = is_direct ? 0 : std::min(height, down.end - down.first) * step_values;
  require_within_budget(bytes_of<Value>(std::ssize(rows) * std::ssize(cols) + band_values),
                        runtime.settings());
  std::vector<Value> band(band_values);
  Indices order = all_indices(std::ssize(rows));
  std::ranges::sort(order, {}, [&](Index t) { return rows[t]; });
  for (auto next = order.begin(); next != order.end();) {
    start[0] = rows[*next] / down.block;
    count[0] = std::min((start[0] / height + 1) * height, down.end) - start[0];
    dataset.read(start, count, is_direct ? cells + *next * std::ssize(cols) : band.data());
    for (; next != order.end() && rows[*next] < (start[0] + count[0]) * down.block; ++next) {
      const Index line =
          (rows[*next] - start[0] * down.block) * across.lines() - across.first * across.block;
      for (Index j = 0; !is_direct && j < std::ssize(cols); ++j)
        cells[*next * std::ssize(cols) + j] = band[line + cols[j]];
    }
    runtime.report(to_double(next - order.begin()) / to_double(std::ssize(order)));
  }
}

template <class Value>
void decode(std::span<Value> cells, const Decoding& decoding) {
  for (const double marker : decoding.markers) {
    if (!std::isnan(marker))
      std::ranges::replace(cells, static_cast<Value>(marker), static_cast<Value>(NAN));
  }
  if (decoding.modulus == 0 && decoding.scale == 1 && decoding.offset == 0) return;
  for (Value& cell : cells) {
    const double number = cell < 0 ? cell + decoding.modulus : cell;
    cell = static_cast<Value>(number * decoding.scale + decoding.offset);
  }
}

Object member(const Object& group, const char* name) {
  const std::optional<Object> found = group.child(name);
  if (found) found->require_readable();
  if (!found || !found->holds_numbers() || found->shape().size() != 1) throw FileError(kBadIndices);
  return *found;
}

void require_below(const std::vector<double>& indices, Index end) {
  const auto is_within = [&](double index) { return index >= 0 && index < to_double(end); };
  if (!std::ranges::all_of(indices, is_within)) throw FileError(kBadIndices);
}

// For each line of an axis, its position among those that are wanted, or -1.
Indices positions_of(const Indices& wanted, Index count) {
  Indices positions(count, -1);
  for (Index k = 0; k < std::ssize(wanted); ++k) positions[wanted[k]] = k;
  return positions;
}

}  // namespace

Stored read_dense(const Object& dataset, Index first_column_axis, const Decoding& decoding,
                  const Indices& rows, const Indices& cols, Runtime& runtime) {
  const Index count = std::ssize(rows) * std::ssize(cols);
  const auto fill = [&](auto* cells) {
    if (count > 0) read_cells(dataset, first_column_axis, rows, cols, cells, runtime);
    decode(std::span(cells, count), decoding);
  };
  if (dataset.holds_single_precision() && decoding.scale == 1 && decoding.offset == 0) {
    require_within_budget(bytes_of<float>(count), runtime.settings());
    const std::shared_ptr<void> memory = allocate_host(bytes_of<float>(count));
    fill(static_cast<float*>(memory.get()));
    return {.view = {static_cast<const float*>(memory.get()), std::ssize(rows), std::ssize(cols),
                     Order::row_major},
            .storage = memory};
  }
  require_within_budget(bytes_of(count), runtime.settings());
  const auto values = std::make_shared<Values>(std::ssize(cols));
  values->resize(std::ssize(rows));
  advise_huge_pages(values->row(0), bytes_of(count));
  fill(values->row(0));
  return Stored::of(values);
}

bool SparseGroup::is_one(const Object& object) {
  return object.is_group() && object.child("indptr") && object.child("indices") &&
         object.child("data");
}

// AnnData gives the shape and the form in attributes. 10x has a dataset `shape`, and columns.
SparseGroup::SparseGroup(const Object& group)
    : data(member(group, "data")),
      indices(member(group, "indices")),
      starts(member(group, "indptr")),
      is_by_rows((group.text_attribute("encoding-type") + group.text_attribute("h5sparse_format"))
                     .starts_with("csr")) {
  std::optional<Object> sizes = group.attribute("shape");
  if (!sizes) sizes = group.attribute("h5sparse_shape");
  for (const double size : (sizes ? *sizes : member(group, "shape")).numbers()) {
    if (std::isnan(size) || size < 0 || size > 0x1p40) throw FileError(kBadIndices);
    shape.push_back(static_cast<Index>(size));
  }
  if (shape.size() != 2 || starts.shape()[0] != shape[is_by_rows ? 0 : 1] + 1 ||
      data.shape() != indices.shape())
    throw FileError(kBadIndices);
}

Stored SparseGroup::read(const Indices& rows, const Indices& cols, Runtime& runtime) const {
  require_within_budget(static_cast<Index>(std::min(
                            8 * to_double(std::ssize(rows)) * to_double(std::ssize(cols)), 0x1p62)),
                        runtime.settings());
  const auto values = Values::filled(std::ssize(rows), std::ssize(cols), 0.0);
  if (rows.empty() || cols.empty()) return Stored::of(values);
  const std::vector<double> offsets = starts.numbers();
  require_below(offsets, data.shape()[0] + 1);
  if (!std::ranges::is_sorted(offsets)) throw FileError(kBadIndices);

  // A line is a row of compressed rows, or a column of compressed columns.
  const Cover lines(is_by_rows ? rows : cols, 1);
  const Indices line_places = positions_of(is_by_rows ? rows : cols, std::ssize(offsets));
  const Indices other_places = positions_of(is_by_rows ? cols : rows, shape[is_by_rows ? 1 : 0]);
  const auto end = static_cast<Index>(offsets[lines.end]);
  Index line = lines.first;
  for (auto first = static_cast<Index>(offsets[line]); first < end; first += kPieceValues) {
    std::vector<double> entries(std::min(kPieceValues, end - first));
    std::vector<double> others(entries.size());
    data.read({first}, {std::ssize(entries)}, entries.data());
    indices.read({first}, {std::ssize(entries)}, others.data());
    require_below(others, std::ssize(other_places));
    for (Index k = 0; k < std::ssize(entries); ++k) {
      while (to_double(first + k) >= offsets[line + 1]) ++line;
      Index row = line_places[line];
      Index col = other_places[static_cast<Index>(others[k])];
      if (!is_by_rows) std::swap(row, col);
      if (row >= 0 && col >= 0) values->row(row)[col] += entries[k];
    }
    runtime.report(to_double(first) / to_double(end));
  }
  return Stored::of(values);
}

}  // namespace tailcov::detail::hdf5
