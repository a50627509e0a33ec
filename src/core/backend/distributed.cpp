#include "core/backend/distributed.hpp"

#include <utility>

#include "core/backend/row_bands.hpp"

namespace tailcov::detail {
namespace {

// Downloads the values, replaces them by change(values), and uploads them again. Collectives take
// only host memory.
template <class Change>
void through_host(BackendView<> backend, Block values, Change change) {
  if (backend.comm().is_single_rank()) return;
  const Reservation reserved(backend.runtime().budget(), 2 * bytes_of(values.rows, values.cols));
  std::vector<double> copy(values.size());
  backend.memory().download(values, {copy.data(), values.rows, values.cols, values.rows});
  copy = change(std::move(copy));
  backend.memory().upload({copy.data(), values.rows, values.cols, Order::column_major}, values);
}

}  // namespace

Array allreduce_sum(BackendView<> backend, Array part) {
  through_host(backend, part,
               [&](std::vector<double> own) { return backend.comm().sums(std::move(own)); });
  return part;
}

Array own_rows(BackendView<> backend, Array whole, Index count) {
  if (backend.comm().is_single_rank()) return whole;
  return copied(backend, whole.row_range(backend.comm().shard(count).first, count));
}

Array smaller_gram_matrix(BackendView<DenseOps> backend, ConstBlock data) {
  if (is_wide(backend, data)) return distributed_gram(backend, data);
  if (backend.comm().is_single_rank()) return gram_matrix(backend, transposed(data));
  BandedGram gram(backend, total_columns(backend, data));
  for_row_bands(backend, data, all_indices(data.rows),
                [&](Block band, std::span<const Index> /*rows*/) { gram.add(band); });
  return std::move(gram).total();
}

void broadcast(BackendView<> backend, Block values) {
  through_host(backend, values,
               [&](std::vector<double> own) { return backend.comm().broadcast(std::move(own)); });
}

}  // namespace tailcov::detail
