// One call on several emulated GPUs: what each does, and what happens when one fails.

#include <thread>

#include "cuda/gpu.hpp"
#include "emulator/machine.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

using emulator::configure;
using emulator::counts;

class Node : public testing::Test {
 protected:
  void SetUp() override { configure({.devices = 4}); }
  void TearDown() override {
    EXPECT_EQ(emulator::outstanding(), 0);
    configure(emulator::initial_settings());
  }

  // One block for each kernel cuts the pairs into several strips.
  static Context on(std::vector<int> devices) {
    return gpu_context({.devices = std::move(devices)}, 1);
  }

  static Model fit_on(const Context& context) {
    return fit(correlated_sample(6, 520), {.factors = 1, .threshold = 1.5, .max_pairs = 300},
               context);
  }
};

TEST_F(Node, TheListedGpusShareTheScanAndNoOtherGetsAContext) {
  const Model expected = fit_on(on({}));
  for (const bool has_peer_access : {true, false}) {
    const Context context = on({3, 1});
    configure({.devices = 4, .has_peer_access = has_peer_access});
    // A new thread has no context.
    std::thread([&] {
      expect_same_fit(fit_on(context), expected, 0);
      EXPECT_FALSE(emulator::has_context());
    }).join();
    EXPECT_EQ(counts().contexts, (std::set{1, 3}));
    EXPECT_GT(counts().launches_on.at(1), 3);
    EXPECT_GT(counts().launches_on.at(3), counts().launches_on.at(1));
    EXPECT_EQ(counts().bytes_direct > 0, has_peer_access);
    EXPECT_EQ(counts().bytes_staged > 0, !has_peer_access);
  }
}

TEST_F(Node, AGpuThatFailsIsNamed) {
  configure({.devices = 4, .failing_device = 2});
  EXPECT_TRUE(throws<DeviceError>(
      [] {
        return fit_on(on({0, 2}));
      },
      "on GPU 2: a kernel's launch"));
  const Context unchecked({.backend = BackendKind::cuda, .devices = {0, 2}});
  EXPECT_TRUE(throws<DeviceError>([&] { return fit(correlated_sample(6, 20), {}, unchecked); },
                                  "on GPU 2: "));
}

TEST_F(Node, AGpuThatIsFullIsNamed) {
  configure({.devices = 4, .memory = 5'000'000});
  const auto held = detail::cuda::allocate_on(1, 4'990'000);
  EXPECT_TRUE(throws<MemoryError>([] { return fit_on(on({0, 1})); }, "on GPU 1: the job needs"));
}

TEST_F(Node, ABacktestUsesEachGpu) {
  static_cast<void>(backtest(simulate({.rows = 200, .cols = 8}).data,
                             {.window = 40, .rebalance = 10},
                             gpu_context({.threads = 2, .devices = {1, 2}})));
  EXPECT_EQ(counts().launches_on.size(), 2);
  EXPECT_FALSE(counts().launches_on.contains(0));
}

}  // namespace
}  // namespace tailcov::test
