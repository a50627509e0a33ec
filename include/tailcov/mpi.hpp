#pragma once

// The fit across the ranks of an MPI job, in the library `tailcov::mpi`; see docs/mpi.md.
//
// A function that takes a `Context`, and `gather`, is collective: every rank of the communicator
// calls it, from a thread that may call MPI. If it fails on one rank, all throw that rank's error.

#include <mpi.h>

#include <optional>
#include <utility>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/options.hpp"

namespace tailcov::mpi {

class ShardedModel;

/// `tailcov::fit`, where `data` is this rank's columns. The ranks' columns follow one another in
/// the order of the ranks, and a rank may have any number of them, or none. All give the same rows
/// and options. `labels.columns` names this rank's columns.
[[nodiscard]] TAILCOV_API ShardedModel fit(MPI_Comm communicator, const MatrixView& data,
                                           const Options& options = {}, const Context& context = {},
                                           const Labels& labels = {});

/// One rank's rows of a model: those of the columns that it gave. Its operations use the
/// communicator of the fit, which must still be valid. Destroying it makes no MPI call.
class TAILCOV_API ShardedModel {
 public:
  /// p.
  [[nodiscard]] Index dimension() const { return dimension_; }
  /// The number of this rank's first row.
  [[nodiscard]] Index first() const { return first_; }
  /// The mean, eigenvectors and residual have this rank's rows, and the residual all p columns. The
  /// other parts are those of the whole model.
  [[nodiscard]] const ModelParts& parts() const { return rows_.parts(); }
  [[nodiscard]] const Summary& summary() const { return rows_.summary(); }

  /// As for a `Model`. `columns` and the result are this rank's rows of them.
  [[nodiscard]] Matrix multiply(const MatrixView& columns, const Context& context = {}) const;
  [[nodiscard]] Matrix solve(const MatrixView& columns, const Context& context = {}) const;

  /// The whole model on `root`, and nothing on the other ranks.
  [[nodiscard]] std::optional<Model> gather(int root = 0) const;

 private:
  friend ShardedModel fit(MPI_Comm communicator, const MatrixView& data, const Options& options,
                          const Context& context, const Labels& labels);
  ShardedModel(MPI_Comm communicator, Model rows, Index first, Index dimension)
      : communicator_(communicator), rows_(std::move(rows)), first_(first), dimension_(dimension) {}

  MPI_Comm communicator_;
  Model rows_;
  Index first_;
  Index dimension_;
};

}  // namespace tailcov::mpi
