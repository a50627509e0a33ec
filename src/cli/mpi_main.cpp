// tailcov-mpi: the `fit` command, with the columns distributed over the ranks. Only rank 0 prints
// and writes files.

#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <iostream>

#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "cli/rank_input.hpp"
#include "io/mapping.hpp"
#include "mpi/sharded.hpp"
#include "mpi/transport.hpp"
#include "runtime/limits.hpp"
#include "util/sizes.hpp"

namespace {

using namespace tailcov;
using namespace tailcov::cli;
using namespace tailcov::detail;

class MpiSession : NonMovable {
 public:
  MpiSession(int& argc, char**& argv) {
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  }
  ~MpiSession() { MPI_Finalize(); }
};

// This rank's share of its node's cores. A CPU that is in several ranks' affinity masks is divided
// among them, and so is the cgroup's quota.
int share_of_cores(const Communicator& comm, int ranks_on_node) {
  std::string host(HOST_NAME_MAX + 1, '\0');
  gethostname(host.data(), host.size());
  std::vector<std::uint64_t> own;
  for (const int cpu : allowed_cpus()) own.push_back(std::hash<std::string>{}(host) + cpu);
  std::vector<std::uint64_t> all = comm.allgatherv(own);
  std::ranges::sort(all);
  double cores = 1e-9;
  for (const std::uint64_t cpu : own)
    cores += 1 / to_double(std::ssize(std::ranges::equal_range(all, cpu)));
  return static_cast<int>(std::max<Index>(
      std::min(static_cast<Index>(cores), cgroup_limits().cores / ranks_on_node), 1));
}

// Unless the options say otherwise, divides a node's memory and cores among its ranks.
void share_node(const Communicator& comm, Context::Settings& settings) {
  const int ranks = comm.on_node().size;
  const int cores = share_of_cores(comm, ranks);
  const Context::Settings whole = Context().settings();
  if (settings.memory_budget == 0) {
    settings.memory_budget = whole.memory_budget / ranks;
    if (settings.device_memory_budget == 0) {
      settings.device_memory_budget = whole.device_memory_budget;
    }
  }
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing sets the environment.
  if (settings.threads == 0 && std::getenv("OMP_NUM_THREADS") == nullptr) settings.threads = cores;
}

void distributed_fit(Transport& transport, FitCommand command) {
  const Communicator comm(transport);
  share_node(comm, command.running.settings);
  if (comm.rank() == 0) check_outputs(command);
  // A report needs every column on rank 0.
  FinishedFrame read = read_input_frame(command.input, command.running,
                                        command.report.empty() ? comm : Communicator());
  const bool is_share = read.is_share;
  Table table = announced(std::move(read), command.running);
  require_same_table(comm, command.input, table, is_share);
  Table own = is_share ? table : own_columns(comm, table, command.running);
  // Only a report needs the other columns again.
  if (comm.rank() > 0 || command.report.empty()) {
    table.values = {};
    table.storage = nullptr;
  }
  const std::int64_t held = is_mapped(table.storage) ? 0 : bytes_held_by(table);
  const FittedShard shard =
      within_limits(command.running, held + bytes_held_by(own), [&](const Context& context) {
        return fit_shard(transport, own.values, command.estimator.options, context, own.labels,
                         sample_rules_of(command));
      });
  own = {};
  const auto model = within_limits(command.running, held, [&](const Context& context) {
    return gather_shards(transport, shard.model, 0, context.settings().memory_budget);
  });
  if (model) write_results(command, table, *model);
}

}  // namespace

int main(int argc, char** argv) {
  const MpiSession session(argc, argv);
  return exit_status([&] {
    const auto transport = make_mpi_transport(MPI_COMM_WORLD);
    if (transport->in_communicator().rank > 0) {
      std::cout.rdbuf(nullptr);
      std::cerr.rdbuf(nullptr);
    }
    const Command command = parse_arguments(argc, argv, Program::mpi);
    if (const auto* exit = std::get_if<Exit>(&command)) return exit->status;
    Communicator(*transport).run([&] {
      distributed_fit(*transport, std::get<FitCommand>(command));
    });
    return 0;
  });
}
