#pragma once

// Whole rows of data whose columns are divided among the ranks. A p x p sum over the rows of tall
// data takes them a band at a time, and each rank takes its share of the bands.

#include <functional>
#include <span>
#include <vector>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

constexpr Index kBandRows = 2048;

/// The rows wanted[r], with the columns of all ranks, on rank r. It is collective.
Array whole_rows(BackendView<> backend, ConstBlock data,
                 const std::vector<std::span<const Index>>& wanted);

/// Calls work(band, its rows) for this rank's share of the rows. The band is a copy, which `work`
/// may overwrite. It is collective, and `work` must not be.
void for_row_bands(BackendView<> backend, ConstBlock data, std::span<const Index> rows,
                   const std::function<void(Block, std::span<const Index>)>& work);

/// An upper bound on the memory of `whole_rows` for this many rows on each rank.
inline std::int64_t band_bytes(const Communicator& comm, Index rows, Index all_cols) {
  return (comm.is_single_rank() ? 1 : 3) * array_bytes(rows, all_cols);
}

/// The sum of B'B over the bands B of all ranks.
class BandedGram {
 public:
  BandedGram(BackendView<DenseOps> backend, Index all_cols);

  void add(ConstBlock band);
  /// It is collective.
  Array total() &&;

 private:
  BackendView<DenseOps> backend_;
  Index cols_;
  Array sum_;
};

}  // namespace tailcov::detail
