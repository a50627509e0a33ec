#include "mpi/sharded.hpp"
#include "mpi/transport.hpp"
#include "tailcov/mpi.hpp"

namespace tailcov::mpi {

using namespace detail;

ShardedModel fit(MPI_Comm communicator, const MatrixView& data, const Options& options,
                 const Context& context, const Labels& labels) {
  const auto [model, rows] =
      fit_shard(*make_mpi_transport(communicator), data, options, context, labels);
  return {communicator, model, rows.first, rows.total};
}

Matrix ShardedModel::multiply(const MatrixView& columns, const Context& context) const {
  return apply_shard(*make_mpi_transport(communicator_), rows_, &Model::multiply, columns, context);
}

Matrix ShardedModel::solve(const MatrixView& columns, const Context& context) const {
  return apply_shard(*make_mpi_transport(communicator_), rows_, &Model::solve, columns, context);
}

std::optional<Model> ShardedModel::gather(int root) const {
  return gather_shards(*make_mpi_transport(communicator_), rows_, root);
}

}  // namespace tailcov::mpi
