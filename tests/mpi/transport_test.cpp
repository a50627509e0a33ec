#include "mpi/transport.hpp"

#include <numeric>
#include <thread>

#include "support/support.hpp"
#include "tailcov/mpi.hpp"

namespace tailcov::test {
namespace {

using detail::make_mpi_transport;

TEST(Transport, SplitsLongMessages) {
  const auto transport = make_mpi_transport(MPI_COMM_WORLD, 7);
  const auto [rank, size] = transport->in_communicator();
  const auto values_from = [](int first, int step) {
    std::vector<double> values(30);
    for (int k = 0; k < 30; ++k) values[k] = first + step * k;
    return values;
  };
  std::vector<double> values = values_from(rank, 1);
  std::vector<double> received(30);
  transport->receive((rank + 1) % size, std::as_writable_bytes(std::span(received)));
  transport->send((rank + size - 1) % size, std::as_bytes(std::span(values)));
  transport->wait();
  EXPECT_EQ(received, values_from((rank + 1) % size, 1));
  transport->allreduce_sum(values);
  EXPECT_EQ(values, values_from(size * (size - 1) / 2, size));
}

TEST(Transport, ThrowsAnErrorOfMpiAndLeavesTheCallersHandler) {
  const auto transport = make_mpi_transport(MPI_COMM_WORLD);
  const std::vector<std::byte> bytes(4);
  EXPECT_TRUE(throws<Error>(
      [&] {
        transport->send(1'000'000, bytes);
        return 0;
      },
      "MPI failed"));
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
  EXPECT_EQ(handler, MPI_ERRORS_ARE_FATAL);
  MPI_Errhandler_free(&handler);
}

TEST(Transport, RefusesAnIntercommunicator) {
  const auto [rank, size] = make_mpi_transport(MPI_COMM_WORLD)->in_communicator();
  if (size == 1) GTEST_SKIP() << "it needs two ranks";
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm between = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
  MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - rank % 2, 0, &between);
  EXPECT_TRUE(throws<ArgumentError>([&] { return mpi::fit(between, gaussian(9, 20, 1)); },
                                    "intercommunicator"));
  MPI_Comm_free(&between);
  MPI_Comm_free(&half);
}

// It is run at MPI_THREAD_SINGLE too.
TEST(Transport, UsesWhatTheThreadLevelAllows) {
  int level = 0;
  MPI_Query_thread(&level);
  const bool is_first = make_mpi_transport(MPI_COMM_WORLD)->in_communicator().rank == 0;
  const auto fit_with = [](int threads) {
    return mpi::fit(MPI_COMM_WORLD, gaussian(9, 20, 1), {},
                    Context({.backend = BackendKind::cpu, .threads = threads}));
  };
  const auto is_warned = [](const mpi::ShardedModel& model) {
    const std::vector<std::string>& warnings = model.summary().warnings;
    return !warnings.empty() && warnings[0].starts_with("each rank used one thread");
  };
  EXPECT_FALSE(is_warned(fit_with(1)));
  const mpi::ShardedModel model = fit_with(is_first ? 2 : 1);
  EXPECT_EQ(is_warned(model), level == MPI_THREAD_SINGLE);
  EXPECT_EQ(model.summary().threads, is_first && level > MPI_THREAD_SINGLE ? 2 : 1);
  if (level == MPI_THREAD_FUNNELED) {
    std::thread([&] {
      EXPECT_TRUE(throws<ArgumentError>([&] { return fit_with(1); }, "MPI_THREAD_SERIALIZED"));
    }).join();
  }
}

}  // namespace
}  // namespace tailcov::test
