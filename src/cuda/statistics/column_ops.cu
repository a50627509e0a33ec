// `ColumnOps` on a GPU.

#include <algorithm>

#include "cuda/device/reduce.cuh"
#include "cuda/device/transfer.hpp"
#include "cuda/linalg/algebra.hpp"
#include "cuda/operations.hpp"

namespace tailcov::detail::cuda {
namespace {

// Merges the lanes' votes. A true majority ends as the candidate in every lane. Without one the
// lanes may differ, so the largest candidate is taken, to give them all the same value.
__device__ double warp_majority_candidate(MajorityVote vote) {
  for (int distance = kWarp / 2; distance > 0; distance /= 2) {
    const double candidate = __shfl_xor_sync(~0U, vote.candidate, distance);
    vote.add(candidate, __shfl_xor_sync(~0U, vote.margin, distance));
  }
  return max_over<Warp>(vote.candidate);
}

// The sum modulo 2^64 over the warp. The shuffles carry the integer's bits as a double.
__device__ std::uint64_t warp_wrapping_sum(std::uint64_t value) {
  for (int distance = kWarp / 2; distance > 0; distance /= 2) {
    value +=
        std::bit_cast<std::uint64_t>(__shfl_xor_sync(~0U, std::bit_cast<double>(value), distance));
  }
  return value;
}

__global__ void find_profiles(ConstBlock data, ColumnProfile* profiles) {
  for (const Index j : warp_stride(data.cols)) {
    const ValueRange range = range_over<Warp>(data.column(j), data.rows);
    std::uint64_t fingerprint = 0;
    MajorityVote vote;
    for (const Index t : lane_stride(0, data.rows)) {
      if (std::isnan(data(t, j))) continue;
      fingerprint += fingerprint_of(data(t, j), t);
      vote.add(data(t, j), 1);
    }
    fingerprint = warp_wrapping_sum(fingerprint);
    const double candidate = warp_majority_candidate(vote);
    double ties = 0;
    for (const Index t : lane_stride(0, data.rows)) ties += data(t, j) == candidate ? 1 : 0;
    const bool tied = 2 * sum_over<Warp>(ties) > to_double(range.observed);
    if (lane() == 0) profiles[j] = {range, fingerprint, tied};
  }
}

__global__ void mark_cells(ConstBlock data, Block observed) {
  for (const Index k : grid_stride(data.size())) {
    const auto [i, j] = entry_of(data, k);
    observed(i, j) = std::isnan(data(i, j)) ? 0 : 1;
  }
}

__global__ void fill_cells(Block data, ConstBlock observed, ConstBlock scores, ConstBlock basis) {
  for (const Index k : grid_stride(data.size())) {
    const auto [i, j] = entry_of(data, k);
    if (observed(i, j) != 0) continue;
    double value = 0;
    for (Index factor = 0; factor < basis.cols; ++factor)
      value += scores(i, factor) * basis(j, factor);
    data(i, j) = value;
  }
}

__global__ void subtract_values(Block data, const double* values) {
  for (const Index k : grid_stride(data.size())) {
    const auto [i, j] = entry_of(data, k);
    data(i, j) -= values[j];
  }
}

__global__ void square_entries(Block data) {
  for (const Index k : grid_stride(data.size())) {
    const auto [i, j] = entry_of(data, k);
    data(i, j) *= data(i, j);
  }
}

__global__ void sum_weighted_squares(ConstBlock data, const double* weights, Index lists,
                                     SquareSums* sums) {
  for (const Index item : warp_stride(data.cols * lists)) {
    const Index j = item / lists;
    const double* by_row = weights + item % lists * data.rows;
    double terms = 0;
    double squared_terms = 0;
    for (const Index t : lane_stride(0, data.rows)) {
      const double term = by_row[t] * data(t, j) * data(t, j);
      terms += term;
      squared_terms += term * term;
    }
    terms = sum_over<Warp>(terms);
    squared_terms = sum_over<Warp>(squared_terms);
    if (lane() == 0) sums[item % lists * data.cols + j] = {terms, squared_terms};
  }
}

// partial(t, slice) is the sum of |data(t, j)| by_column[j] over one slice of the columns.
__global__ void sum_absolute_values(ConstBlock data, const double* by_column, Block partial) {
  for (const Index k : grid_stride(partial.size())) {
    const auto [t, slice] = entry_of(partial, k);
    double sum = 0;
    for (const Index j : StridedRange{slice, data.cols, partial.cols})
      sum += by_column[j] * std::abs(data(t, j));
    partial(t, slice) = sum;
  }
}

__global__ void mark_nonzero_rows(ConstBlock data, Index slices, Index* marks) {
  for (const Index k : grid_stride(data.rows * slices)) {
    const Index t = k % data.rows;
    for (const Index j : StridedRange{k / data.rows, data.cols, slices}) {
      if (data(t, j) == 0 || std::isnan(data(t, j))) continue;
      atomic_add(marks + t, 1);
      break;
    }
  }
}

// partial(t, slice) is the sum of squares of row t of data - scores basis', over one slice of the
// columns.
__global__ void sum_projection_squares(ConstBlock data, ConstBlock scores, ConstBlock basis,
                                       Block partial) {
  for (const Index k : grid_stride(partial.size())) {
    const auto [t, slice] = entry_of(partial, k);
    double sum = 0;
    for (const Index j : StridedRange{slice, data.cols, partial.cols}) {
      double rest = data(t, j);
      for (Index factor = 0; factor < basis.cols; ++factor)
        rest -= basis(j, factor) * scores(t, factor);
      sum += rest * rest;
    }
    partial(t, slice) = sum;
  }
}

class CudaColumnOps final : public ColumnOps {
 public:
  explicit CudaColumnOps(Device& device) : device_(device) {}

  std::vector<ColumnProfile> profile_columns(ConstBlock data) override {
    Scratch scratch(device_);
    const std::span profiles = scratch.take<ColumnProfile>(data.cols);
    launch(device_.stream(), warp_for_each(data.cols), find_profiles, data, profiles.data());
    return device_.stream().read(profiles);
  }

  void mark_observed(ConstBlock data, Block observed) override {
    launch(device_.stream(), thread_for_each(data.size()), mark_cells, data, observed);
  }

  void fill_gaps(Block data, ConstBlock observed, ConstBlock scores, ConstBlock basis) override {
    launch(device_.stream(), thread_for_each(data.size()), fill_cells, data, observed, scores,
           basis);
  }

  std::vector<Index> zero_rows(ConstBlock data) override {
    Scratch scratch(device_);
    const std::span marks = scratch.zeros<Index>(data.rows);
    const Index slices = row_slices(data.rows, data.cols);
    launch(device_.stream(), thread_for_each(data.rows * slices), mark_nonzero_rows, data, slices,
           marks.data());
    const std::vector<Index> nonzero = device_.stream().read(marks);
    std::vector<Index> rows = all_indices(data.rows);
    std::erase_if(rows, [&](Index t) { return nonzero[t] > 0; });
    return rows;
  }

  void subtract_from_columns(Block data, std::span<const double> values) override {
    Scratch scratch(device_);
    launch(device_.stream(), thread_for_each(data.size()), subtract_values, data,
           scratch.copy_of(values).data());
  }

  void scale(Block data, std::span<const double> by_row,
             std::span<const double> by_column) override {
    Scratch scratch(device_);
    const std::span column_factors = scratch.copy_of(by_column);
    const std::span row_factors = scratch.copy_of(by_row);
    cuda::scale(device_, data, row_factors, column_factors);
  }

  void square(Block data) override {
    launch(device_.stream(), thread_for_each(data.size()), square_entries, data);
  }

  std::vector<double> column_dots(ConstBlock left, ConstBlock right) override {
    return cuda::column_dots(device_, left, right);
  }

  std::vector<SquareSums> weighted_squares(ConstBlock data,
                                           std::span<const double> weights) override {
    Scratch scratch(device_);
    const Index lists = std::ssize(weights) / std::max<Index>(data.rows, 1);
    const std::span sums = scratch.take<SquareSums>(data.cols * lists);
    launch(device_.stream(), warp_for_each(std::ssize(sums)), sum_weighted_squares, data,
           scratch.copy_of(weights).data(), lists, sums.data());
    return device_.stream().read(sums);
  }

  std::vector<double> absolute_row_sums(ConstBlock data,
                                        std::span<const double> by_column) override {
    Scratch scratch(device_);
    return row_sums(scratch, sum_absolute_values, data, scratch.copy_of(by_column).data());
  }

  std::vector<double> squared_row_norms(ConstBlock data, ConstBlock scores,
                                        ConstBlock basis) override {
    Scratch scratch(device_);
    return row_sums(scratch, sum_projection_squares, data, scores, basis);
  }

  // The kept cells go through a staging buffer, some columns at a time. A column only ever moves
  // left, so it has been read before its place is overwritten.
  void keep(Array& data, std::span<const Index> rows, std::span<const Index> cols) override {
    const ConstBlock whole = data;
    data.rows = std::ssize(rows);
    data.cols = std::ssize(cols);
    if (data.size() == 0) return;
    const Array staging = device_.array(
        data.rows, std::clamp<Index>(staging_size(device_) / data.rows, 1, data.cols));
    for (Index first = 0; first < data.cols; first += staging.cols) {
      const Block piece = staging.column_range(0, std::min(staging.cols, data.cols - first));
      select(device_, whole, rows, cols.subspan(first, piece.cols), piece);
      copy(device_, piece, data.column_range(first, piece.cols), cudaMemcpyDeviceToDevice);
    }
  }

 private:
  // Launches a kernel that writes a partial sum for each row and slice, and adds up the slices.
  template <class Kernel, class... Arguments>
  std::vector<double> row_sums(Scratch& scratch, Kernel kernel, ConstBlock data,
                               Arguments... arguments) {
    const Block partial = scratch.block(data.rows, row_slices(data.rows, data.cols));
    const std::span sums = scratch.take<double>(data.rows);
    launch(device_.stream(), thread_for_each(partial.size()), kernel, data, arguments..., partial);
    sum_slices(device_, partial, column_of(sums));
    return device_.stream().read(sums);
  }

  Device& device_;
};

}  // namespace

std::unique_ptr<ColumnOps> make_column_ops(Device& device) {
  return std::make_unique<CudaColumnOps>(device);
}

std::int64_t column_scratch_bytes(Index rows, Index cols) {
  return bytes_of(rows, 2 * row_slices(rows, std::max(rows, cols))) + bytes_of(rows + cols, 5);
}

}  // namespace tailcov::detail::cuda
