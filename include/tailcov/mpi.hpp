#pragma once

/// @file
/// The fit across the ranks of an MPI job, in the library `tailcov::mpi`; see docs/mpi.md.
///
/// `fit`, `multiply`, `solve` and `gather` are collective: every rank of the communicator must call
/// them, from a thread that may call MPI. If one fails on any rank, all ranks throw that rank's
/// error.

#include <mpi.h>

#include <optional>
#include <utility>

#include "tailcov/context.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/options.hpp"

/// The fit across the ranks of an MPI job.
namespace tailcov::mpi {

class ShardedModel;

/// Like `tailcov::fit`, but `data` holds only this rank's columns, and `labels.columns` names only
/// those. The ranks' columns follow one another in rank order. A rank may have any number of them,
/// or none. All ranks must give the same rows and options.
[[nodiscard]] TAILCOV_FUNCTION ShardedModel fit(MPI_Comm communicator, const MatrixView& data,
                                                const Options& options = {},
                                                const Context& context = {},
                                                const Labels& labels = {});

/// One rank's rows of a model: those of the variables that it supplied. Its operations use the
/// communicator of the fit, which must still be valid. Destroying it makes no MPI call.
class TAILCOV_API ShardedModel {
 public:
  /// The number of variables on all ranks together, p.
  [[nodiscard]] Index dimension() const { return dimension_; }
  /// The index, in the whole model, of this rank's first row.
  [[nodiscard]] Index first() const { return first_; }
  /// The model's numbers. The mean, the eigenvectors and the residual have only this rank's rows,
  /// and the residual has all p columns. The other parts are those of the whole model.
  [[nodiscard]] const ModelParts& parts() const { return rows_.parts(); }
  /// How the fit went.
  [[nodiscard]] const Summary& summary() const { return rows_.summary(); }

  /// Like `Model::multiply`. `columns` and the result hold this rank's rows.
  [[nodiscard]] Matrix multiply(const MatrixView& columns, const Context& context = {}) const;
  /// Like `Model::solve`. `columns` and the result hold this rank's rows.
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
