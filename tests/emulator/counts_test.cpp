// What the CUDA back end asks of the device, by the emulator's counts. bench/roofline.py rests on
// them.

#include <iostream>

#include "core/threshold/grid.hpp"
#include "cuda/device/transfer.hpp"
#include "cuda/gpu.hpp"
#include "cuda/threshold/screen.hpp"
#include "emulator/emulator.hpp"
#include "linalg/blas.hpp"
#include "support/algebra.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "util/moments.hpp"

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
  // The q-values take the strongest of the kept pairs, in up to four passes.
  const Index tested_values = Index{4} * 3 * model.summary().threshold.pairs;
  EXPECT_LE(emulator::counts().bytes_down,
            8 * (model_values + control_values + 30 * kCols + tested_values));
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

struct Shares {
  double passed;
  double rechecked;
  double survived;
};

// A square of pairs, at the level of a fit of 1,000,000 such columns. It prints the shares that the
// roofline takes, and checks its formulas for the traffic.
Shares shares_of_pairs(const Matrix& residuals) {
  using namespace detail;
  constexpr Index kSide = 1024;
  constexpr double kPairs = kSide * kSide;
  const Index rows = residuals.rows();
  const double level = threshold_rate(rows, 1'000'000);
  const Matrix data = with_unit_columns(residuals);
  cuda::Device device(0, nullptr, std::int64_t{1} << 30);
  const Array columns = device.array(rows, data.cols());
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
  const cuda::ScanStatus::Counts counts = device.stream().read(screen.status()).committed;
  const Shares shares{.passed = to_double(candidates) / kPairs,
                      .rechecked = to_double(counts.rechecked) / kPairs,
                      .survived = to_double(counts.found) / kPairs};
  std::cout << "passed " << shares.passed << ", rechecked " << shares.rechecked << ", survived "
            << shares.survived << '\n';
  if (!emulator::finds_races()) return shares;
  // A patch and the atomic that places it are all that the screen writes.
  EXPECT_EQ(screened.kernel_writes, patches * (16 + 8));
  // Beside the columns, each lane reads the patch, and the status once.
  const Index columns_read = 4 * quantised.depth * candidates + 16 * rows * counts.rechecked;
  EXPECT_GE(emulator::counts().kernel_reads, columns_read + 32 * Index{16} * patches);
  EXPECT_LE(emulator::counts().kernel_reads, columns_read + 32 * Index{32} * patches + 100'000);
  return shares;
}

TEST_F(Counted, TheScreenAndTheRecheckMoveWhatTheRooflineCharges) {
  const Shares light = shares_of_pairs(gaussian(250, 2048, 1));
  EXPECT_LT(light.passed, 1e-3);
  EXPECT_LT(light.rechecked, 2 * light.survived);
  const Shares heavy = shares_of_pairs(heavy_tailed(250, 2048, 1));
  EXPECT_LT(heavy.passed, 8e-3);
  EXPECT_LT(heavy.rechecked, 4 * heavy.survived);
}

// The residuals are those of every sixth gene, once 45 principal components are removed. The
// default fit removes as many.
TEST_F(Counted, RealGenesPassAsTheRooflineAssumes) {
  const std::filesystem::path file = TAILCOV_SHARED_DIR "/data/genes.csv";
  if (!exists(file)) GTEST_SKIP() << file << " is absent";
  const Table table = read_table(file);
  const Index rows = table.values.rows();
  Matrix genes = copy_of(table.values);
  for (Index j = 0; j < genes.cols(); ++j) {
    const double mean = detail::mean_of(column_of(genes, j));
    for (Index t = 0; t < rows; ++t) genes(t, j) -= mean;
  }
  genes = with_unit_columns(genes);
  Matrix gram = times(genes, MatrixView(genes).transposed());
  Matrix components(rows, 45);
  detail::blas::syevr(detail::block_of(gram), detail::block_of(components));
  const Matrix some = matrix_of(rows, 2048, [&](Index t, Index j) { return genes(t, 6 * j); });
  const Matrix explained = times(components, times(MatrixView(components).transposed(), some));
  const Shares shares = shares_of_pairs(
      matrix_of(rows, 2048, [&](Index t, Index j) { return some(t, j) - explained(t, j); }));
  EXPECT_LT(shares.passed, 8 * shares.survived);
  EXPECT_LT(shares.rechecked, 2 * shares.survived);
}

}  // namespace
}  // namespace tailcov::test
