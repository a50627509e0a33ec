// Each rank gives its own columns, and gets its own part of the minimum-variance weights.

#include <iostream>
#include <numeric>
#include <tailcov/mpi.hpp>
#include <tailcov/tailcov.hpp>
#include <vector>

namespace {

void print_weights(int rank, int ranks) {
  // A real job would read or make only its own columns.
  constexpr tailcov::Index kShare = 1000;
  const tailcov::Matrix all = tailcov::simulate({.rows = 250, .cols = kShare * ranks}).data;
  const tailcov::MatrixView own = tailcov::MatrixView(all).block(0, kShare * rank, 250, kShare);

  const tailcov::mpi::ShardedModel model = tailcov::mpi::fit(MPI_COMM_WORLD, own);
  const tailcov::Matrix solution = model.solve(std::vector(kShare, 1.0));
  double total = std::reduce(solution.data(), solution.data() + kShare);
  MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  std::cout << "weight " << model.first() << " is " << solution(0, 0) / total << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  int rank = 0;
  int ranks = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  int status = 0;
  try {
    print_weights(rank, ranks);
  } catch (const std::exception& error) {  // Every rank gets the same error.
    if (rank == 0) std::cerr << error.what() << '\n';
    status = 1;
  }
  MPI_Finalize();
  return status;
}
