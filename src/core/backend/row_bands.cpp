#include "core/backend/row_bands.hpp"

#include <algorithm>
#include <utility>

#include "core/backend/distributed.hpp"

namespace tailcov::detail {

// Each rank's piece is column-major, so the pieces in rank order are the whole band.
Array whole_rows(BackendView<> backend, ConstBlock data,
                 const std::vector<std::span<const Index>>& wanted) {
  const Communicator& comm = backend.comm();
  const auto own_part = [&](std::span<const Index> rows) {
    Array part = backend.memory().allocate(std::ssize(rows), data.cols);
    backend.memory().gather_rows(data, rows, part);
    return part;
  };
  if (comm.is_single_rank()) return own_part(wanted[0]);

  const Index height = std::ssize(wanted[comm.rank()]);
  const Index cols = comm.sum(data.cols);
  std::vector<Buffer<double>> pieces;
  std::vector<std::span<const double>> outgoing;
  for (const std::span<const Index> rows : wanted) {
    const Index count = std::ssize(rows);
    const Buffer<double>& piece =
        pieces.emplace_back(backend.runtime().budget(), count * data.cols);
    backend.memory().download(own_part(rows), {piece.data(), count, data.cols, count});
    outgoing.emplace_back(piece.span());
  }
  const Reservation reserved(backend.runtime().budget(), bytes_of(height, cols));
  const std::vector<double> band = comm.alltoallv(outgoing);
  pieces.clear();
  return uploaded(backend, {band.data(), height, cols, Order::column_major});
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
