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
#include "tailcov/report.hpp"
#include "util/enum_names.hpp"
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

// Throws `ArgumentError` unless `own` is the same text on all ranks.
void require_same(const Communicator& comm, const char* what, const std::string& own) {
  const std::vector<std::string> all = comm.allgatherv(std::vector{own});
  const auto other = std::ranges::find_if(all, [&](const auto& text) { return text != all[0]; });
  if (other == all.end()) return;
  throw ArgumentError(fmt::format("ranks 0 and {} differ in {}: {} and {}", other - all.begin(),
                                  what, all[0], *other));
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
                    .summary = parts.summary};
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
  return cols <= rows ? "data with no more columns than rows" : "";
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

// Gathers the data on rank 0, fits it there, and distributes the model's rows.
ModelParts fit_on_first_rank(const Communicator& comm, const MatrixView& data,
                             const Options& options, const SampleRules& rules,
                             const Context& context, const Labels& labels) {
  const Index cols = comm.sum(data.cols());
  std::vector cuts(comm.size() + 1, data.rows() * data.cols());
  cuts[0] = 0;
  const std::vector<double> values = redistribute(comm, on_host(data, context).data(), cuts);
  ModelParts parts{.labels = labels};
  std::string summary;
  if (comm.rank() == 0) {
    const Model model = validated_fit({values.data(), data.rows(), cols, Order::column_major},
                                      options, rules, context, labels)
                            .model;
    parts = model.parts();
    summary = summary_json(model);
  }
  parts.eigenvalues = comm.broadcast(parts.eigenvalues);
  parts.scale = comm.broadcast(std::vector{parts.scale})[0];
  parts.xi = comm.broadcast(parts.xi);
  // The summary is sent as the JSON of a saved model, which already covers every field.
  parts.summary = parse_summary(comm.broadcast(std::vector{summary})[0]);
  return redistribute_rows(comm, parts, data.cols());
}

}  // namespace

FittedShard fit_shard(Transport& transport, const MatrixView& data, const Options& options,
                      const Context& context, const Labels& labels,
                      const std::optional<SampleRules>& given_rules) {
  const SampleRules rules = given_rules.value_or(sample_rules(options));
  return run_on_all_ranks(transport, [&](const Communicator& comm) -> FittedShard {
    require_same(comm, "their number of rows", std::to_string(data.rows()));
    require_same(comm, "their options", options_text(options));
    const Shard cols = comm.shard(data.cols());
    const Labels all{.rows = labels.rows, .columns = comm.allgatherv(labels.columns)};
    const std::string reason =
        reason_not_distributed(comm, data.rows(), cols.total, options, context);
    if (comm.is_single_rank() || reason.empty()) {
      return {validated_fit(data, options, rules, comm.attach(context), all).model, cols};
    }
    ModelParts parts = fit_on_first_rank(comm, data, options, rules, context, all);
    parts.summary.warnings.push_back(
        fmt::format("rank 0 did the whole fit, since {} needs p x p matrices", reason));
    return {FittedModel::from(std::move(parts), cols.total), cols};
  });
}

Matrix apply_shard(Transport& transport, const Model& shard, ShardOperation operation,
                   const MatrixView& columns, const Context& context) {
  return run_on_all_ranks(transport, [&](const Communicator& comm) {
    require_same(comm, "their number of vectors", std::to_string(columns.cols()));
    return (shard.*operation)(columns, comm.attach(context));
  });
}

std::optional<Model> gather_shards(Transport& transport, const Model& shard, int root) {
  return run_on_all_ranks(transport, [&](const Communicator& comm) -> std::optional<Model> {
    require_same(comm, "their root", std::to_string(root));
    if (root < 0 || root >= comm.size())
      throw ArgumentError(fmt::format("there is no rank {}", root));
    if (comm.is_single_rank()) return shard;
    const Index cols = comm.sum(shard.dimension());
    ModelParts parts = redistribute_rows(comm, shard.parts(), comm.rank() == root ? cols : 0);
    if (comm.rank() != root) return {};
    return FittedModel::from(std::move(parts), cols);
  });
}

}  // namespace tailcov::detail
