#include "mpi/sharded.hpp"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "api/fit.hpp"
#include "api/placement.hpp"
#include "core/backend/arrays.hpp"
#include "core/model/fitted_model.hpp"
#include "core/threshold/grid.hpp"
#include "io/summary_json.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"
#include "mpi/agreement.hpp"
#include "tailcov/report.hpp"
#include "util/enum_names.hpp"
#include "util/floating_point.hpp"
#include "util/method_traits.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Returns work(comm). If it throws on any rank, all ranks throw that error.
template <class Work>
auto run_on_all_ranks(Transport& transport, Work work) {
  const Communicator comm(transport);
  std::optional<std::invoke_result_t<Work, const Communicator&>> result;
  comm.run([&] { result.emplace(work(comm)); });
  return std::move(*result);  // NOLINT(*-unchecked-optional-access): `run` has not thrown.
}

// The context, with one thread if MPI's thread level allows no more.
Context within_thread_level(const Transport& transport, const Context& context) {
  if (transport.allows_threads()) return context;
  Context::Settings settings = context.settings();
  settings.threads = 1;
  return GpuState::with_settings(context, std::move(settings));
}

std::int64_t bytes_of_rows(const ModelParts& parts) {
  return bytes_of(std::ssize(parts.mean), 3 + parts.eigenvectors.cols()) +
         sparse_bytes(std::ssize(parts.residual.values));
}

// Sends values[cuts[r]] up to values[cuts[r + 1]] to rank r, and returns what this rank receives.
template <class Value>
std::vector<Value> redistribute(const Communicator& comm, const Value* values,
                                const std::vector<Index>& cuts) {
  std::vector<std::span<const Value>> outgoing(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) {
    outgoing[rank] = {values + cuts[rank], values + cuts[rank + 1]};
  }
  return comm.alltoallv(outgoing);
}

// Redistributes the rows of a model (of its mean, eigenvectors and residual), so that this rank
// gets `count` of them. The other parts are copied unchanged.
ModelParts redistribute_rows(const Communicator& comm, const ModelParts& parts, Index count) {
  const Shard current = comm.shard(std::ssize(parts.mean));
  std::vector<Index> cuts = comm.offsets(count);
  for (Index& cut : cuts) cut = std::clamp<Index>(cut - current.first, 0, current.count);
  ModelParts result{.mean = redistribute(comm, parts.mean.data(), cuts),
                    .eigenvalues = parts.eigenvalues,
                    .eigenvectors = Matrix(count, std::ssize(parts.eigenvalues)),
                    .scale = parts.scale,
                    .xi = parts.xi,
                    .labels = parts.labels,
                    .summary = parts.summary,
                    .held_out_distances = parts.held_out_distances,
                    .q_values = parts.q_values};
  for (Index k = 0; k < result.eigenvectors.cols(); ++k) {
    std::ranges::copy(redistribute(comm, block_of(parts.eigenvectors).column(k), cuts),
                      block_of(result.eigenvectors).column(k));
  }
  const SparseMatrix& from = parts.residual;
  SparseMatrix& to = result.residual;
  std::vector<Index> lengths(current.count + 1);
  std::adjacent_difference(from.row_starts.begin(), from.row_starts.end(), lengths.begin());
  for (const Index length : redistribute(comm, lengths.data() + 1, cuts)) {
    to.row_starts.push_back(to.row_starts.back() + length);
  }
  to.columns = redistribute(comm, from.columns.data(), values_at(from.row_starts, cuts));
  to.values = redistribute(comm, from.values.data(), values_at(from.row_starts, cuts));
  return result;
}

// Names what makes this fit need p x p matrices, which cannot be distributed; otherwise empty.
std::string reason_not_distributed(const Communicator& comm, Index rows, Index cols,
                                   const Options& options, const Context& context) {
  if (comm.any(context.settings().backend == BackendKind::reference)) return "the reference";
  if (traits_of(options.method).has_dense_pilot) return std::string(name_of(options.method));
  if (plan_threshold(options, cols).blend > 0) return "a blend";
  if (traits_of(options.method).has_factors || cols > rows) return "";
  return fmt::format("{} of data with no more columns than rows", name_of(options.method));
}

// A column-major copy of the data in host memory.
Matrix on_host(const MatrixView& data, const Context& context) {
  return with_runtime(context, [&](Runtime& runtime) {
    if (data.space() == MemorySpace::device) {
      const auto gpu = make_backend(runtime, place_with(context, data));
      return downloaded(*gpu, uploaded(*gpu, data));
    }
    Matrix copy(data.rows(), data.cols());
    dense::copy(runtime, data, block_of(copy));
    return copy;
  });
}

// Runs work(), whose budget is what `held` bytes leave of the whole. An error for want of memory
// then gives the whole figures.
template <class Work>
auto with_bytes_held(std::int64_t held, std::int64_t whole, Work work) {
  try {
    return work();
  } catch (const MemoryError& error) {
    if (error.space() == MemorySpace::host) MemoryBudget(whole, held).require(error.needed_bytes());
    throw;
  }
}

// Gathers the data on rank 0, fits it there, and distributes the model's rows. The gathered data
// counts against the budget.
ModelParts fit_on_first_rank(const Communicator& comm, const MatrixView& data,
                             const Options& options, const SampleRules& rules,
                             const Context& context, const Labels& labels,
                             const std::vector<std::string>& warnings) {
  const Index cols = comm.sum(data.cols());
  const std::int64_t gathered = comm.rank() == 0 ? bytes_of(data.rows(), cols) : 0;
  const MemoryBudget budget(context.settings().memory_budget, gathered);
  // The fit will take a copy of what was gathered, and the others' columns leave their ranks in
  // one.
  budget.require(comm.rank() == 0 ? gathered : bytes_of(data.rows(), data.cols()));
  std::vector cuts(comm.size() + 1, data.rows() * data.cols());
  cuts[0] = 0;
  std::vector<double> values = redistribute(comm, on_host(data, context).data(), cuts);
  ModelParts parts{.labels = labels};
  std::string summary;
  if (comm.rank() == 0) {
    Context::Settings rest = context.settings();
    rest.memory_budget = budget.available();
    const Model model = with_bytes_held(gathered, context.settings().memory_budget, [&] {
      return validated_fit({values.data(), data.rows(), cols, Order::column_major}, options, rules,
                           GpuState::with_settings(context, rest), labels, warnings)
          .model;
    });
    values = std::vector<double>();
    budget.require(2 * bytes_of_rows(model.parts()) - gathered);
    parts = model.parts();
    summary = summary_json(model);
  }
  parts.eigenvalues = comm.broadcast(parts.eigenvalues);
  parts.scale = comm.broadcast(std::vector{parts.scale})[0];
  parts.xi = comm.broadcast(parts.xi);
  parts.held_out_distances = comm.broadcast(parts.held_out_distances);
  if (comm.any(parts.q_values.has_value()))
    parts.q_values = comm.broadcast(parts.q_values.value_or(std::vector<PairQValue>{}));
  // The summary is sent as the JSON of a saved model, which already covers every field.
  parts.summary = parse_summary(comm.broadcast(std::vector{summary})[0]);
  return redistribute_rows(comm, parts, data.cols());
}

}  // namespace

FittedShard fit_shard(Transport& transport, const MatrixView& data, const Options& options,
                      const Context& given, const Labels& labels,
                      const std::optional<SampleRules>& given_rules) {
  const DefaultFloatingPoint floating_point;
  const SampleRules rules = given_rules.value_or(sample_rules(options));
  return run_on_all_ranks(transport, [&](const Communicator& comm) -> FittedShard {
    const Context context = within_thread_level(transport, given);
    std::vector<std::string> warnings;
    if (comm.any(context.settings().threads < given.settings().threads)) {
      warnings.emplace_back(
          "each rank used one thread, since MPI's thread level allows no more; start MPI with "
          "MPI_Init_thread and MPI_THREAD_FUNNELED");
    }
    require_same(comm, "their number of rows", std::to_string(data.rows()));
    require_same(comm, "their options", options_text(options));
    const Shard cols = comm.shard(data.cols());
    const Labels all{.rows = labels.rows, .columns = comm.allgatherv(labels.columns)};
    const std::string reason =
        reason_not_distributed(comm, data.rows(), cols.total, options, context);
    if (comm.is_single_rank() || reason.empty()) {
      return {validated_fit(data, options, rules, comm.attach(context), all, warnings).model, cols};
    }
    ModelParts parts = fit_on_first_rank(comm, data, options, rules, context, all, warnings);
    parts.summary.warnings.push_back(
        fmt::format("rank 0 did the whole fit, since {} needs p x p matrices", reason));
    return {FittedModel::from(std::move(parts), cols.total), cols};
  });
}

Matrix apply_shard(Transport& transport, const Model& shard, ShardOperation operation,
                   const MatrixView& columns, const Context& context) {
  return run_on_all_ranks(transport, [&](const Communicator& comm) {
    require_same(comm, "their number of vectors", std::to_string(columns.cols()));
    return (shard.*operation)(columns, comm.attach(within_thread_level(transport, context)));
  });
}

std::optional<Model> gather_shards(Transport& transport, const Model& shard, int root,
                                   std::int64_t budget) {
  return run_on_all_ranks(transport, [&](const Communicator& comm) -> std::optional<Model> {
    require_same(comm, "their root", std::to_string(root));
    if (root < 0 || root >= comm.size())
      throw ArgumentError(fmt::format("there is no rank {}", root));
    if (comm.is_single_rank()) return shard;
    const Index cols = comm.sum(shard.dimension());
    const std::int64_t own = bytes_of_rows(shard.parts());
    const std::int64_t whole = comm.sum(own);
    if (comm.rank() == root) MemoryBudget(budget, own).require(whole);
    ModelParts parts = redistribute_rows(comm, shard.parts(), comm.rank() == root ? cols : 0);
    if (comm.rank() != root) return {};
    return FittedModel::from(std::move(parts), cols);
  });
}

}  // namespace tailcov::detail
