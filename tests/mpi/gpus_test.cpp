// The ranks of one node, on the emulator's GPUs.

#include <cuda.h>
#include <cuda_runtime_api.h>

#include "core/backend/arrays.hpp"
#include "cuda/cuda_backend.hpp"
#include "emulator/emulator.hpp"
#include "emulator/machine.hpp"
#include "support/support.hpp"
#include "tailcov/mpi.hpp"

namespace tailcov::test {
namespace {

class Gpus : public testing::Test {
 protected:
  Gpus() {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    cuCtxSetCurrent(nullptr);
  }
  void TearDown() override { emulator::configure(emulator::initial_settings()); }

  // The GPUs of four on which a fit makes a context.
  [[nodiscard]] std::set<int> used_by_a_fit(MPI_Comm ranks, std::vector<int> devices = {}) const {
    emulator::configure({.devices = 4});
    static_cast<void>(
        mpi::fit(ranks, correlated_sample(20, 30, rank), {},
                 Context({.backend = BackendKind::cuda, .devices = std::move(devices)})));
    return emulator::counts().contexts;
  }

  int rank = 0;
};

TEST_F(Gpus, AreTakenInTurnAndNoOtherGetsAContext) {
  EXPECT_EQ(used_by_a_fit(MPI_COMM_WORLD), std::set{rank});
  EXPECT_EQ(used_by_a_fit(MPI_COMM_WORLD, {2, 3}), std::set{2 + rank % 2});
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank / 2, 0, &half);
  EXPECT_EQ(used_by_a_fit(half), std::set{rank});
  MPI_Comm_free(&half);
}

TEST_F(Gpus, AreThoseThatTheApplicationChose) {
  emulator::configure({.devices = 4});
  ASSERT_EQ(cudaSetDevice(3 - rank), cudaSuccess);
  EXPECT_EQ(used_by_a_fit(MPI_COMM_WORLD), std::set{3 - rank});
  EXPECT_EQ(emulator::current_device(), 3 - rank);
}

TEST_F(Gpus, TakeDataThatIsAlreadyThere) {
  for (const Index rows : {20, 130}) {
    const Matrix own = correlated_sample(rows, 30, rank);
    detail::Runtime runtime{Context()};
    const auto gpu = detail::cuda::make_backend(runtime, {{{0, detail::cuda::ScreenKind::fused}}});
    const Options options{.factors = Index{2}};
    const mpi::ShardedModel actual =
        mpi::fit(MPI_COMM_WORLD, gpu->memory().view(uploaded(*gpu, own)), options);
    const mpi::ShardedModel expected =
        mpi::fit(MPI_COMM_WORLD, own, options, Context({.backend = BackendKind::cpu}));
    EXPECT_LE(relative_error(actual.parts().residual.values, expected.parts().residual.values),
              kAgreement);
  }
}

// The panels are odd in size, a fifth of the pairs are candidates, and the list of pairs fills.
TEST_F(Gpus, KeepTheReferencesPairsWithEitherScreen) {
  if (rank == 2) emulator::configure({.compute_capability = 75});
  const std::vector<Index> starts{0, 201, 230, 361, 470};
  const Matrix data = correlated_sample(21, starts.back());
  const MatrixView own =
      MatrixView(data).block(0, starts[rank], 21, starts[rank + 1] - starts[rank]);
  const Options options{.factors = Index{2}, .threshold = 0.6, .max_pairs = 1500};
  const mpi::ShardedModel shard =
      mpi::fit(MPI_COMM_WORLD, own, options, Context({.backend = BackendKind::cuda}));
  EXPECT_EQ(shard.summary().screen, rank == 2 ? "cublas" : "fused");
  EXPECT_TRUE(shard.summary().threshold.raised_for_pairs);
  if (const auto model = shard.gather(0))
    expect_same_fit(*model, fit(data, options, reference_context()));
}

TEST_F(Gpus, OneThatFailsItsCheckIsNamedOnEveryRank) {
  if (rank == 1) emulator::configure({.fault = emulator::Fault::wrong_bytes});
  const Matrix own = correlated_sample(20, 30, rank);
  const Summary summary =
      mpi::fit(MPI_COMM_WORLD, own, {}, Context({.device = rank % 2})).summary();
  EXPECT_EQ(summary.backend, rank == 1 ? "cpu" : "cuda");
  EXPECT_TRUE(summary.warnings.at(0).starts_with("on rank 1, the CPU was used"));
  const Context insisting({.backend = BackendKind::cuda});
  EXPECT_TRUE(throws<DeviceError>([&] { return mpi::fit(MPI_COMM_WORLD, own, {}, insisting); },
                                  "on rank 1: a small fit on GPU 1"));
}

}  // namespace
}  // namespace tailcov::test
