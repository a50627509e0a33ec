// A scheduler's limits, and forking.

#include "runtime/limits.hpp"

#include <omp.h>
#include <sched.h>

#include <future>

#include "support/support.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

class Cgroups : public WithFolder {
 protected:
  void put(const std::string& name, const std::string& text) {
    std::filesystem::create_directories(path(name).parent_path());
    write(name, text);
  }
};

TEST_F(Cgroups, TheLowestAncestorCountsInVersion2) {
  put("proc/self/cgroup", "0::/job/step\n");
  put("sys/fs/cgroup/job/cpu.max", "250000 100000\n");
  put("sys/fs/cgroup/job/memory.max", "5000\n");
  put("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  put("sys/fs/cgroup/job/step/memory.max", "max\n");
  EXPECT_EQ(cgroup_limits(path("")).cores, 3);
  EXPECT_EQ(cgroup_limits(path("")).memory, 5000);
}

TEST_F(Cgroups, EachControllerHasItsOwnGroupInVersion1) {
  put("proc/self/cgroup", "5:cpuset:/\n4:cpu,cpuacct:/a\n3:memory:/b\n");
  put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  put("sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_quota_us", "50000\n");
  put("sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_period_us", "100000\n");
  put("sys/fs/cgroup/memory/b/memory.limit_in_bytes", "7000\n");
  EXPECT_EQ(cgroup_limits(path("")).cores, 1);
  EXPECT_EQ(cgroup_limits(path("")).memory, 7000);
  EXPECT_EQ(cgroup_limits(path("absent")).cores, kUnlimited);
}

TEST_F(Cgroups, TheThrottlingLimitCountsToo) {
  put("proc/self/cgroup", "0::/job\n");
  put("sys/fs/cgroup/job/memory.max", "5000\n");
  put("sys/fs/cgroup/job/memory.high", "3000\n");
  EXPECT_EQ(cgroup_limits(path("")).memory, 3000);
}

TEST_F(Cgroups, AreWhereTheMountTableSays) {
  put("proc/self/cgroup", "4:cpuacct,cpu:/a\n3:memory:/pod/box/step\n");
  put("proc/self/mountinfo",
      "30 25 0:26 / /sys/fs/cgroup/cpuset rw shared:9 - cgroup cgroup rw,cpuset\n"
      "31 25 0:27 / /sys/fs/cgroup/cpu,cpuacct rw shared:10 - cgroup cgroup rw,cpuacct,cpu\n"
      "32 25 0:28 /pod/box /groups/memory rw - cgroup none rw,memory\n");
  put("sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_quota_us", "200000\n");
  put("sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_period_us", "100000\n");
  put("groups/memory/step/memory.limit_in_bytes", "7000\n");
  EXPECT_EQ(cgroup_limits(path("")).cores, 2);
  EXPECT_EQ(cgroup_limits(path("")).memory, 7000);
}

TEST(Limits, DefaultThreadsFollowTheQuotaAndTheAffinityMask) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe)
  if (std::getenv("OMP_NUM_THREADS") != nullptr || omp_get_num_places() > 0)
    GTEST_SKIP() << "OpenMP's variables are set";
  EXPECT_EQ(default_threads({.cores = 1}), 1);
  EXPECT_EQ(default_threads({}), omp_get_num_procs());
  const auto when_bound = [] {
    cpu_set_t mask{};
    CPU_SET(allowed_cpus()[0], &mask);
    sched_setaffinity(0, sizeof mask, &mask);
    return Context().settings().threads;
  };
  EXPECT_EQ(std::async(std::launch::async, when_bound).get(), 1);
}

TEST(Limits, ASmallBudgetTakesFewerThreads) {
  const Matrix data = correlated_sample(250, 500);
  const Model expected = fit(data, {}, Context({.threads = 1}));
  for (const std::int64_t budget : {30'000'000, 500'000'000}) {
    const Model model = fit(data, {}, Context({.threads = 128, .memory_budget = budget}));
    EXPECT_LT(model.summary().threads, 128);
    EXPECT_LE(model.summary().peak_bytes, budget);
    expect_same_fit(model, expected, 0);
  }
}

TEST(Limits, ABacktestRunsAsManyFitsAtOnceAsItsBudgetHolds) {
  const Matrix returns = correlated_sample(130, 60);
  const BacktestOptions options{.window = 100, .rebalance = 1};
  const Backtest tight =
      backtest(returns, options, Context({.threads = 64, .memory_budget = 40'000'000}));
  EXPECT_EQ(tight.results[0].returns, backtest(returns, options).results[0].returns);
}

TEST(Fork, AChildFitsAfterItsParentHas) {
  const Matrix data = correlated_sample(100, 900);
  const Context context({.threads = 2});
  const double scale = fit(data, {}, context).parts().scale;
  EXPECT_EXIT(std::_Exit(fit(data, {}, context).parts().scale == scale ? 0 : 1),
              testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace tailcov::test
