#include "runtime/limits.hpp"

#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <set>
#include <sstream>
#include <string>

#include "util/sizes.hpp"

namespace tailcov::detail {
namespace {

namespace fs = std::filesystem;

// OpenMP's number of threads when this library was loaded. A later difference is the caller's wish.
// NOLINTNEXTLINE(bugprone-throwing-static-initialization): it is a C function.
const int kOpenMpThreadsAtLoad = omp_get_max_threads();

// A file's number, or 0 if it is absent or says "max".
std::int64_t number_in(const fs::path& file) {
  std::int64_t number = 0;
  std::ifstream(file) >> number;
  return number;
}

void apply_limits_of(const fs::path& folder, bool is_version_2, CgroupLimits& limits) {
  // Over memory.high the kernel throttles a job, almost to a halt if it has no swap.
  for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
    if (const std::int64_t memory = number_in(folder / name); memory > 0)
      limits.memory = std::min(limits.memory, memory);
  }
  std::int64_t quota = 0;
  std::int64_t period = 0;
  if (is_version_2) {
    std::ifstream(folder / "cpu.max") >> quota >> period;
  } else {
    quota = number_in(folder / "cpu.cfs_quota_us");
    period = number_in(folder / "cpu.cfs_period_us");
  }
  if (quota > 0 && period > 0) limits.cores = std::min(limits.cores, ceil_div(quota, period));
}

bool lists(const std::string& words, const std::string& word) {
  return (',' + words + ',').find(',' + word + ',') != std::string::npos;
}

// A hierarchy of cgroups, from its group `top` down, is at `folder`.
struct Mount {
  fs::path folder;
  fs::path top = "/";
};

// The mount of a version 1 controller, or of version 2 if that is empty. In each line of mountinfo,
// the fourth and fifth words are the top and the folder, and the last three are the file system's
// type, source and options.
Mount mount_of(const fs::path& root, const std::string& controller, const Mount& usual) {
  std::ifstream table(root / "proc/self/mountinfo");
  for (std::string line; std::getline(table, line);) {
    if (line.find(controller.empty() ? " - cgroup2 " : " - cgroup ") == std::string::npos) continue;
    std::istringstream text(line);
    const std::vector<std::string> words(std::istream_iterator<std::string>(text), {});
    if (words.size() > 5 && (controller.empty() || lists(words.back(), controller)))
      return {.folder = words[4], .top = words[3]};
  }
  return usual;
}

}  // namespace

// Each line of /proc/self/cgroup is "number:controllers:group", with no controllers in version 2.
// Slurm sets its limits on the job's group, above the task's own.
CgroupLimits cgroup_limits(const fs::path& root) {
  CgroupLimits limits;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    const std::string controllers = line.substr(first, second - first);
    for (const std::string controller : {"", "memory", "cpu"}) {
      if (!lists(controllers, controller)) continue;
      const Mount mount = mount_of(root, controller, {fs::path("/sys/fs/cgroup") / controllers});
      fs::path group = fs::path(line.substr(second + 1)).lexically_relative(mount.top);
      // A container may see only its own group, under another name.
      if (group.empty() || *group.begin() == "..") group = "";
      for (;; group = group.parent_path()) {
        apply_limits_of(root / mount.folder.relative_path() / group, controller.empty(), limits);
        if (group.empty()) break;
      }
    }
  }
  return limits;
}

std::vector<int> allowed_cpus() {
  std::set<int> cpus;
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> own(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, own.data());
    cpus.insert(own.begin(), own.end());
  }
  // Linux supports up to 8,192 CPUs, and one cpu_set_t holds 1,024.
  std::array<cpu_set_t, 8> mask{};
  if (cpus.empty() && sched_getaffinity(0, sizeof mask, mask.data()) == 0) {
    for (int cpu = 0; std::ssize(cpus) < CPU_COUNT_S(sizeof mask, mask.data()); ++cpu) {
      if (CPU_ISSET_S(cpu, sizeof mask, mask.data())) cpus.insert(cpu);
    }
  }
  return {cpus.begin(), cpus.end()};
}

int default_threads(const CgroupLimits& limits) {
  const int asked = omp_get_max_threads();
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the library never sets the environment.
  if (asked != kOpenMpThreadsAtLoad || std::getenv("OMP_NUM_THREADS") != nullptr) return asked;
  return static_cast<int>(std::clamp<std::int64_t>(std::ssize(allowed_cpus()), 1, limits.cores));
}

std::int64_t address_space_left() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur >= static_cast<rlim_t>(kUnlimited))
    return kUnlimited;
  return static_cast<std::int64_t>(limit.rlim_cur) -
         number_in("/proc/self/statm") * sysconf(_SC_PAGESIZE);
}

std::int64_t default_memory_budget(const CgroupLimits& limits) {
  const std::int64_t physical = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  return std::max<std::int64_t>(std::min({physical, limits.memory, address_space_left()}) / 10 * 9,
                                1);
}

}  // namespace tailcov::detail
