#include "core/backend/row_bands.hpp"

#include <algorithm>
#include <utility>

#include "core/backend/distributed.hpp"

namespace tailcov::detail {

// Each rank's piece is column-major, so the pieces that come from the ranks before this one are the
// band's first columns, and the others its last. This rank's own never leave the back end.
Array whole_rows(BackendView<> backend, ConstBlock data,
                 const std::vector<std::span<const Index>>& wanted) {
  const Communicator& comm = backend.comm();
  const Shard own = comm.shard(data.cols);
  Array band = backend.memory().allocate(std::ssize(wanted[comm.rank()]), own.total);
  backend.memory().gather_rows(data, wanted[comm.rank()], band.column_range(own.first, own.count));
  if (comm.is_single_rank()) return band;

  std::vector<Buffer<double>> pieces;
  std::vector<std::span<const double>> outgoing(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (rank == comm.rank()) continue;
    const Array part = backend.memory().allocate(std::ssize(wanted[rank]), data.cols);
    backend.memory().gather_rows(data, wanted[rank], part);
    const Buffer<double>& piece = pieces.emplace_back(backend.runtime().budget(), part.size());
    backend.memory().download(part, {piece.data(), part.rows, part.cols, part.rows});
    outgoing[rank] = piece.span();
  }
  const Reservation reserved(backend.runtime().budget(),
                             bytes_of(band.rows, own.total - own.count));
  const std::vector<double> received = comm.alltoallv(outgoing);
  const auto place = [&](Index from, Block to) {
    if (to.size() > 0)
      backend.memory().upload({&received[from * to.rows], to.rows, to.cols, Order::column_major},
                              to);
  };
  place(0, band.column_range(0, own.first));
  place(own.first, band.column_range(own.first + own.count, own.total - own.first - own.count));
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
