#pragma once

// The implementation of tailcov/mpi.hpp, written against `Transport`. It makes no MPI call, so it
// is compiled into the main library, and exported only for `tailcov::mpi` to call.

#include <optional>

#include "core/data/sample.hpp"
#include "runtime/communicator.hpp"
#include "runtime/limits.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

struct FittedShard {
  /// This rank's rows of the model. It is valid only as an argument of the functions below.
  Model model;
  Shard rows;
};

/// By default, the rules are those of the options.
TAILCOV_FUNCTION FittedShard fit_shard(Transport& transport, const MatrixView& data,
                                       const Options& options, const Context& context,
                                       const Labels& labels,
                                       const std::optional<SampleRules>& given_rules = {});

using ShardOperation = Matrix (Model::*)(const MatrixView&, const Context&) const;

/// Applies `Model::multiply` or `Model::solve` collectively.
TAILCOV_FUNCTION Matrix apply_shard(Transport& transport, const Model& shard,
                                    ShardOperation operation, const MatrixView& columns,
                                    const Context& context);

/// The root's own rows and the whole model must be within its `budget`.
TAILCOV_FUNCTION std::optional<Model> gather_shards(Transport& transport, const Model& shard,
                                                    int root, std::int64_t budget = kUnlimited);

}  // namespace tailcov::detail
