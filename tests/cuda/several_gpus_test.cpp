// Calls that use all of a node's GPUs give what one GPU does.

#include "cuda/gpu.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

class SeveralGpus : public testing::Test {
 protected:
  void SetUp() override {
    if (all_devices().size() < 2) GTEST_SKIP() << "there is only one GPU";
  }

  // One block for each kernel cuts the pairs into several strips on any card.
  static Context on(std::vector<int> devices) {
    return gpu_context(
        {.threads = 2, .device_memory_budget = 5'000'000, .devices = std::move(devices)}, 1);
  }
};

TEST_F(SeveralGpus, ShareAFit) {
  const Matrix data = correlated_sample(12, 600);
  // The second limit is passed by one GPU's pairs, and the third only by their sum.
  for (const Index limit : {5000, 40, 200}) {
    const Options options{.factors = 2, .threshold = 1.2, .max_pairs = limit};
    const Model shared = fit(data, options, on(all_devices()));
    expect_same_fit(shared, fit(data, options, on({})), 0);
    EXPECT_NE(shared.summary().device.find("other GPU"), std::string::npos);
    EXPECT_LE(shared.summary().peak_device_bytes, 5'000'000);
  }
}

TEST_F(SeveralGpus, DealOutABacktest) {
  const Matrix returns = simulate({.rows = 100, .cols = 8}).data;
  const BacktestOptions options{.window = 40, .rebalance = 10};
  const Backtest shared = backtest(returns, options, on(all_devices()));
  const Backtest alone = backtest(returns, options, on({}));
  for (std::size_t k = 0; k < alone.results.size(); ++k)
    EXPECT_EQ(shared.results[k].returns, alone.results[k].returns);
}

TEST_F(SeveralGpus, MustBeListedOnceAndExist) {
  EXPECT_TRUE(throws<ArgumentError>([] { return on({0, 1, 0}); }, "GPU 0 is listed twice"));
  EXPECT_TRUE(throws<ArgumentError>([] { return on({0, -1}); }, "none numbered -1"));
  EXPECT_TRUE(throws<UnavailableError>([] { return on({0, 999}); }, "there is no GPU 999"));
  EXPECT_TRUE(throws<ArgumentError>([] { return Context({.device = 0, .devices = {1}}); },
                                    "not in the list"));
  const OnDevice data(correlated_sample(12, 20));
  EXPECT_TRUE(throws<ArgumentError>([&] { return fit(data.view(), {}, on({1})); }, "on GPU 0"));
}

}  // namespace
}  // namespace tailcov::test
