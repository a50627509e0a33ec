#include "core/backend/row_bands.hpp"

#include <algorithm>
#include <utility>

#include "core/backend/distributed.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail {
namespace {

// A range of an `Array`'s columns, with their padding.
std::span<double> memory_of(Block columns) {
  return {columns.data, static_cast<std::size_t>(columns.stride * columns.cols)};
}

// Collectives take only host memory, so a GPU's array is copied there. The CPU's is returned as it
// is.
Array in_host_memory(BackendView<> backend, Array values) {
  if (backend.memory().view(values).space() == MemorySpace::host) return values;
  Array copy = dense::allocate(backend.runtime(), values.rows, values.cols);
  backend.memory().download(values, copy);
  return copy;
}

}  // namespace

// Every rank pads its columns alike, so each piece is received where it belongs in the band.
Array whole_rows(BackendView<> backend, ConstBlock data,
                 const std::vector<std::span<const Index>>& wanted) {
  const Communicator& comm = backend.comm();
  const std::vector<Index> starts = comm.offsets(data.cols);
  const auto columns_of = [&](int rank, Block band) {
    return band.column_range(starts[rank], starts[rank + 1] - starts[rank]);
  };
  Array band = backend.memory().allocate(std::ssize(wanted[comm.rank()]), starts.back());
  backend.memory().gather_rows(data, wanted[comm.rank()], columns_of(comm.rank(), band));
  if (comm.is_single_rank()) return band;

  const bool is_on_host = backend.memory().view(band).space() == MemorySpace::host;
  const Array staged =
      is_on_host ? Array{} : dense::allocate(backend.runtime(), band.rows, band.cols);
  std::vector<Array> pieces(comm.size());
  std::vector<std::span<const double>> outgoing(comm.size());
  std::vector<std::span<double>> incoming(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (rank == comm.rank()) continue;
    Array piece = backend.memory().allocate(std::ssize(wanted[rank]), data.cols);
    backend.memory().gather_rows(data, wanted[rank], piece);
    pieces[rank] = in_host_memory(backend, std::move(piece));
    outgoing[rank] = memory_of(pieces[rank]);
    incoming[rank] = memory_of(columns_of(rank, is_on_host ? band : staged));
  }
  comm.alltoallv(outgoing, incoming);
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (is_on_host || rank == comm.rank() || incoming[rank].empty()) continue;
    backend.memory().upload(dense::view(columns_of(rank, staged)), columns_of(rank, band));
  }
  return band;
}

void for_row_bands(BackendView<> backend, ConstBlock data, std::span<const Index> rows,
                   const std::function<void(Block, std::span<const Index>)>& work) {
  const Communicator& comm = backend.comm();
  const Index count = std::ssize(rows);
  const Index bands = round_up(ceil_div(count, kBandRows), comm.size());
  std::vector<std::span<const Index>> wanted(comm.size());
  for (Index band = 0; band < bands;) {
    for (std::span<const Index>& own : wanted) {
      own = {rows.begin() + count * band / bands, rows.begin() + count * (band + 1) / bands};
      ++band;
    }
    const Array values = whole_rows(backend, data, wanted);
    if (values.rows > 0) work(values, wanted[comm.rank()]);
    backend.runtime().poll();
  }
}

BandedGram::BandedGram(BackendView<DenseOps> backend, Index all_cols)
    : backend_(backend), cols_(all_cols) {}

void BandedGram::add(ConstBlock band) {
  Array part = gram_matrix(backend_, transposed(band));
  if (sum_.rows == 0) {
    sum_ = std::move(part);
  } else {
    backend_.dense().axpby(part, sum_, {.beta = 1});
  }
}

Array BandedGram::total() && {
  return allreduce_sum(backend_,
                       sum_.rows > 0 ? std::move(sum_) : uploaded(backend_, Matrix(cols_, cols_)));
}

}  // namespace tailcov::detail
