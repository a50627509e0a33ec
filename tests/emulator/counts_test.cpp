// What the CUDA back end asks of the device, by the emulator's counts. bench/roofline.py rests on
// them.

#include <iostream>

#include "core/threshold/grid.hpp"
#include "cuda/device/transfer.hpp"
#include "cuda/gpu.hpp"
#include "cuda/threshold/scan.hpp"
#include "emulator/emulator.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

class Counted : public testing::Test {
 protected:
  void TearDown() override { emulator::configure(emulator::initial_settings()); }

  template <class Work>
  static emulator::Counts counts_of(Work work) {
    emulator::configure({});
    static_cast<void>(work());
    return emulator::counts();
  }
};

TEST_F(Counted, TheDataGoesUpOnceAndLittleButTheModelComesBack) {
  constexpr Index kRows = 200;
  constexpr Index kCols = 400;
  const Matrix data = correlated_sample(kRows, kCols);
  emulator::configure({});
  const Model model = fit(
      data, {.threshold = 0.3, .rule = ThresholdRule::hard, .scale_columns = false}, gpu_context());
  // The scan held many more pairs than the model has, and the repair tried several values of C.
  EXPECT_GT(model.summary().threshold.pairs_lost, 20 * model.summary().threshold.pairs);
  const Index model_values =
      2 * std::ssize(model.parts().residual.values) + (kCols + kRows) * model.factors();
  const Index control_values = 10 * (kRows + kCols);
  // Local shrinkage takes at most 10 p pairs of 3 values, once, and sends p factors for each C.
  const double rungs = std::log(model.summary().threshold.used / 0.3) / std::log(1.1);
  EXPECT_LE(emulator::counts().bytes_up,
            8 * (kRows * kCols + control_values + std::lround(rungs) * kCols));
  EXPECT_LE(emulator::counts().bytes_down, 8 * (model_values + control_values + 30 * kCols));
}

// The candidates with a low C keep thousands of pairs, at 32 bytes each.
TEST_F(Counted, CrossValidationDownloadsNoCandidate) {
  constexpr Index kCols = 200;
  const Matrix data = correlated_sample(30, kCols);
  const auto bytes_down = [&](const Options& options) {
    return counts_of([&] { return fit(data, options, gpu_context()); }).bytes_down;
  };
  const Options options{.threshold = CrossValidated{}, .rule = ThresholdRule::soft};
  const double chosen = fit(data, options).summary().threshold.asked;
  // Its training fit, and for each of 8 candidates a few vectors of length p.
  EXPECT_LE(bytes_down(options), bytes_down({.threshold = chosen}) + 8 * kCols * (20 + 8 * 5));
}

TEST_F(Counted, ABacktestMakesTwoHandles) {
  const Matrix returns = simulate({.rows = 70, .cols = 8}).data;
  const Context context({.backend = BackendKind::cuda});
  EXPECT_EQ(counts_of([&] {
              return backtest(returns, {.window = 40, .rebalance = 10}, context);
            }).handles,
            2);
  EXPECT_EQ(counts_of([&] { return fit(returns, {}, context); }).handles, 0);
}

// At this threshold Gershgorin's bound settles the repair, so it takes no steps at either size.
TEST_F(Counted, AWiderFitWaitsNoMoreOften) {
  const Context context = gpu_context();
  const auto counts_at = [&](Index cols, Options options) {
    const Matrix data = simulate({.rows = 40, .cols = cols}).data;
    options.threshold = 1.3;
    return counts_of([&] { return fit(data, options, context); });
  };
  counts_at(100, {});
  const emulator::Counts narrow = counts_at(500, Options::published());
  const emulator::Counts wide = counts_at(4000, Options::published());
  std::cout << "waits: " << narrow.waits << " and " << wide.waits << '\n';
  EXPECT_LE(wide.waits, narrow.waits);
  EXPECT_GT(wide.batched_products, narrow.batched_products);
  // Kendall's tau, the count of factors, and the pilot.
  EXPECT_EQ(wide.eigenproblems, 3);

  // The default estimate has an eigenproblem for each rotation that its factors need, which depends
  // on their values. Those wait 5 times each.
  const auto other_waits = [](const emulator::Counts& counts) {
    return counts.waits - 5 * counts.eigenproblems;
  };
  EXPECT_LE(other_waits(counts_at(4000, {})), other_waits(counts_at(500, {})));
}

// There are two strips with 3 tiles, and then four with 10.
TEST_F(Counted, TallDataWaitsForEachStripAndNotForEachTile) {
  const Context context = gpu_context();
  const auto waits_at = [&](Index rows) {
    return counts_of([&] { return spatial_kendall(gaussian(rows, 8, 1), context); }).waits;
  };
  waits_at(10);
  EXPECT_LE(waits_at(3080) - waits_at(1030), 2 * 2);
}

TEST_F(Counted, AModelGoesUpOnceAndItsVectorsStayOnTheDevice) {
  for (const Index cols : {300, 1010}) {
    const Model model = fit(correlated_sample(30, cols));
    const OnDevice columns(gaussian(cols, 2, 1));
    const OnDevice result(Matrix(cols, 2));
    const Context context;
    const auto solve = [&] {
      model.solve_into(columns.view(), result.data(), context);
      return 0;
    };
    EXPECT_GT(counts_of(solve).bytes_up, 8 * cols * model.factors());
    const emulator::Counts again = counts_of(solve);
    EXPECT_LT(again.bytes_up, 8 * cols);
    EXPECT_LT(again.bytes_down, 8 * cols);
  }
}

// A square of pairs, at the level of a fit of 250 x 1,000,000. It prints the shares that the
// roofline takes, and checks its formulas for the traffic.
TEST_F(Counted, TheScreenAndTheRecheckMoveWhatTheRooflineCharges) {
  using namespace detail;
  constexpr Index kRows = 250;
  constexpr Index kSide = 1024;
  constexpr double kPairs = kSide * kSide;
  const double level = threshold_rate(kRows, 1'000'000);
  const Matrix data = with_unit_columns(gaussian(kRows, 2 * kSide, 1));
  cuda::Device device(0, nullptr, std::int64_t{1} << 30);
  const Array columns = device.array(kRows, data.cols());
  cuda::copy(device, block_of(data), columns, cudaMemcpyHostToDevice);
  const cuda::QuantisedColumns quantised(device, columns);
  cuda::Screen screen(device, cuda::ScreenKind::fused, quantised);
  cuda::reset_status(device.stream(), screen.status(), 0);
  device.stream().wait();

  emulator::configure({});
  const cuda::Part part =
      screen.queue({quantised, kSide, kSide, 0}, {quantised, 0, kSide, 0}, level);
  const Index patches = device.stream().read(screen.status()).patches;
  const emulator::Counts screened = emulator::counts();
  Index candidates = 0;
  for (const cuda::Patch& patch : device.stream().read(part.patches.first(patches)))
    candidates += std::popcount(patch.mask);
  EXPECT_EQ(screened.mma_instructions * 16 * 8 * 32, 2 * quantised.depth * kSide * kSide);
  EXPECT_EQ(screened.async_copy_bytes, 4 * quantised.depth * kSide * kSide / cuda::kFusedTile);
  EXPECT_EQ(screened.bank_conflicts, 0);

  emulator::configure({});
  cuda::recheck(device.stream(), part, {.to_find = level, .to_keep = INFINITY}, {});
  const Index found = device.stream().read(screen.status()).committed.found;
  const double passed = to_double(candidates) / kPairs;
  const double survived = to_double(found) / kPairs;
  std::cout << "passed " << passed << ", survived " << survived << '\n';
  EXPECT_LT(passed, 1e-3);
  EXPECT_GT(survived, passed / 6);

  if (!emulator::finds_races()) return;
  // A patch and the atomic that places it are all that the screen writes.
  EXPECT_EQ(screened.kernel_writes, patches * (16 + 8));
  // Beside the columns, each lane reads the patch and the status.
  const double read = to_double(emulator::counts().kernel_reads);
  EXPECT_NEAR(read / to_double(16 * kRows * candidates), 1.1, 0.1);
}

}  // namespace
}  // namespace tailcov::test
