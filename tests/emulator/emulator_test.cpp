// The emulator notices each mistake that it is meant to.

#include <gtest/gtest.h>

#include <array>
#include <vector>

#include "cuda/device/device.hpp"
#include "cuda/device/launch.cuh"
#include "cuda/threshold/ptx.cuh"

namespace tailcov::detail::cuda {
namespace {

__global__ void write_at(double* values, Index at) {
  if (threadIdx.x == 0) values[at] = 1;
}

__global__ void diverge() {
  if (threadIdx.x < 40) __syncthreads();
}

__global__ void pass_along(double* values, bool with_barrier) {
  __shared__ std::array<double, kBlock> offers;
  offers[threadIdx.x] = values[threadIdx.x];
  if (with_barrier) __syncthreads();
  values[threadIdx.x] = offers[(threadIdx.x + kBlock - kWarp) % kBlock];
}

__global__ void write_from_each_block(double* value) {
  if (threadIdx.x == 0) *value = blockIdx.x;
}

__global__ void count_threads(Index* counter, bool atomically) {
  if (atomically) {
    atomic_add(counter, 1);
  } else {
    ++*counter;
  }
}

// Every thread reads the value, and then one overwrites it.
__global__ void read_then_write(double* values) {
  values[1 + threadIdx.x] = values[0];
  if (threadIdx.x == kBlock - 1) values[0] = 1;
}

__global__ void load_matrices(std::uint32_t row_bytes) {
  ptx::ldmatrix(ptx::dynamic_shared() + lane() * row_bytes);
}

class Emulator : public testing::Test {
 protected:
  void SetUp() override { GTEST_FLAG_SET(death_test_style, "threadsafe"); }
  void TearDown() override { emulator::configure(emulator::initial_settings()); }

  template <class... Parameters, class... Arguments>
  void run(void (*kernel)(Parameters...), Arguments... arguments) {
    launch(device.stream(), block_for_each(1), kernel, arguments...);
    device.stream().wait();
  }

  Device device{0, nullptr, 1 << 20};
};

class Races : public Emulator {
 protected:
  void SetUp() override {
    Emulator::SetUp();
    if (!emulator::finds_races()) GTEST_SKIP() << "this build does not instrument the kernels";
  }
};

TEST_F(Emulator, FaultsOnTheHostsAccessToDeviceMemory) {
  const auto values = device.buffer<double>(4);
  run(write_at, values.data(), 3);
  EXPECT_DEATH(*static_cast<volatile double*>(values.data()) = 2, "");
}

TEST_F(Emulator, CatchesAWriteOutsideAnAllocation) {
  for (const Index at : {-1, 5, 32}) {
    EXPECT_DEATH(
        {
          auto values = device.buffer<double>(5);
          run(write_at, values.data(), at);
          values = {};
          device.stream().wait();
        },
        "");
  }
}

TEST_F(Emulator, RefusesHostAndFreedPointersInAKernel) {
  double on_host = 0;
  double* freed = device.buffer<double>(4).data();
  EXPECT_DEATH(run(write_at, &on_host, 0), "not to live memory");
  EXPECT_DEATH(run(write_at, freed, 0), "not to live memory");
}

TEST_F(Emulator, CatchesADivergentBarrier) { EXPECT_DEATH(run(diverge), "diverges"); }

TEST_F(Races, AreFoundInSharedMemoryWithoutABarrier) {
  const auto values = device.buffer<double>(kBlock);
  run(pass_along, values.data(), true);
  EXPECT_DEATH(run(pass_along, values.data(), false), "shared memory, with no barrier");
}

TEST_F(Races, AreFoundBetweenBlocks) {
  const auto value = device.buffer<double>(1);
  run(write_from_each_block, value.data());
  const auto in_two_blocks = [&] {
    launch(device.stream(), block_for_each(2), write_from_each_block, value.data());
    device.stream().wait();
  };
  EXPECT_DEATH(in_two_blocks(), "no atomic between two blocks");
}

TEST_F(Races, AreFoundWithoutAnAtomic) {
  Scratch scratch(device);
  Index* counter = scratch.zeros<Index>(1).data();
  run(count_threads, counter, true);
  EXPECT_EQ(device.stream().read(counter), kBlock);
  EXPECT_DEATH(run(count_threads, counter, false), "device memory, with no barrier");
}

// In this order the writer is also the last reader, and every value comes out right.
TEST_F(Races, AreFoundWhereTheOrderThatRanHidesThem) {
  emulator::configure({.schedule = emulator::Schedule::forward});
  const auto values = device.buffer<double>(1 + kBlock);
  EXPECT_DEATH(run(read_then_write, values.data()), "no barrier");
}

TEST_F(Races, AreFoundBetweenStreamsWithoutAWait) {
  const auto value = device.buffer<double>(1);
  device.stream().wait();
  const Stream other;
  const Event written;
  const auto read_after = [&](auto wait) {
    launch(other, block_for_each(1), write_from_each_block, value.data());
    written.record(other);
    wait();
    EXPECT_EQ(device.stream().read(value.data()), 0);
    other.wait();
  };
  read_after([&] { device.stream().wait_for(written); });
  read_after([&] { written.wait(); });
  EXPECT_DEATH(read_after([] {}), "no wait between two streams");
}

TEST_F(Emulator, CountsBankConflicts) {
  for (const auto& [row_bytes, conflicts] : {std::pair{16U, 0}, {128U, 4 * kBlock / kWarp}}) {
    emulator::configure({});
    launch(device.stream(), {.count = kBlock, .shared_bytes = 4096}, load_matrices, row_bytes);
    device.stream().wait();
    EXPECT_EQ(emulator::counts().bank_conflicts, conflicts);
  }
}

TEST_F(Emulator, HoldsCublasToItsContracts) {
  const Blas& blas = device.blas();
  const Array a = device.array(8, 8);
  const Array b = device.array(8, 8);
  Matrix host(8, 8);
  EXPECT_DEATH(blas.gemm(a, block_of(host), b, {}), "gemm's B is not within an allocation");
  EXPECT_DEATH(blas.gemm(a, b, b, {}), "overlaps");
  EXPECT_DEATH(blas.syrk(Block{a.data, 8, 8, 7}, b), "leading dimension");
  EXPECT_DEATH(blas.syrk(Block{a.data, 8, 9, 8}, b), "syrk's A is not within");
  const auto bytes = device.buffer<std::int8_t>(512);
  const auto sums = device.buffer<std::int32_t>(256);
  EXPECT_DEATH(blas.byte_product(bytes.data(), bytes.data(), 15, 16, 16, sums.data()),
               "not aligned");
  EXPECT_DEATH(blas.byte_product(bytes.data() + 4, bytes.data(), 16, 16, 16, sums.data()),
               "not aligned");
}

}  // namespace
}  // namespace tailcov::detail::cuda
