#include <algorithm>

#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "cli/matching.hpp"
#include "cli/values.hpp"
#include "io/column_choice.hpp"
#include "io/write_pairs.hpp"
#include "linalg/sparse.hpp"
#include "util/sizes.hpp"

namespace tailcov::cli {
namespace {

using namespace detail;

// Writes the parts of a model that have an entry, a row or a column for each variable, for the
// variables that --columns chooses.
class VariableExport {
 public:
  VariableExport(const ExportCommand& command, const Model& model)
      : command_(&command), model_(&model), chosen_(all_indices(model.dimension())) {
    const std::vector<std::string>& names = model.parts().labels.columns;
    if (!command.columns.empty())
      chosen_ = chosen_columns(command.columns, names, model.dimension(), "--columns");
    if (!names.empty()) names_ = values_at(names, chosen_);
  }

  void write() const {
    const ModelParts& parts = model_->parts();
    const std::string& what = command_->what;
    if (what == "mean" || what == "variances") {
      write_vector(command_->output,
                   values_at(what == "mean" ? parts.mean : model_->variances(), chosen_),
                   labels_with_header(names_, {what == "mean" ? what : "variance"}));
    } else if (what == "eigenvectors") {
      write_factors(parts.eigenvectors);
    } else if (what == "loadings") {
      write_factors(model_->loadings());
    } else if (what == "pairs") {
      write_chosen_pairs();
    } else if (what == "residual" && command_->output.extension() == ".mtx") {
      write_residual();
    } else {
      write_block(parse_choice<Quantity>(what));
    }
  }

 private:
  [[nodiscard]] std::int64_t model_bytes() const {
    return bytes_of(std::ssize(model_->parts().residual.values), 2) +
           bytes_of(model_->dimension(), model_->factors() + 8);
  }

  void write_factors(const Matrix& factors) const {
    Matrix rows(std::ssize(chosen_), factors.cols());
    for (Index k = 0; k < rows.cols(); ++k) {
      for (Index i = 0; i < rows.rows(); ++i) rows(i, k) = factors(chosen_[i], k);
    }
    write_table(command_->output, rows,
                labels_with_header(names_, numbered("factor", rows.cols())));
  }

  void write_chosen_pairs() const {
    std::vector<ResidualPair> pairs =
        within_limits(command_->running, model_bytes(),
                      [&](const Context& context) { return model_->pairs(context); });
    std::vector<bool> is_chosen(model_->dimension());
    for (const Index j : chosen_) is_chosen[j] = true;
    std::erase_if(pairs, [&](const ResidualPair& pair) {
      return !is_chosen[pair.first] || !is_chosen[pair.second];
    });
    std::optional<std::vector<double>> q_values;
    if (const std::optional<double> fdr = command_->fdr) {
      if (!model_->parts().q_values)
        throw ArgumentError("this model has no q-values; fit it again, with ipsn or poet");
      std::erase_if(pairs, [&](const ResidualPair& pair) {
        return model_->q_values({&pair, 1})[0] > *fdr;
      });
      q_values = model_->q_values(pairs);
    }
    write_pairs(command_->output, pairs, model_->parts().labels.columns, q_values);
  }

  void write_residual() const {
    const SparseMatrix& residual = model_->parts().residual;
    if (command_->columns.empty()) {
      write_sparse(command_->output, residual);
    } else {
      write_sparse(command_->output, principal_submatrix(residual, chosen_));
    }
  }

  void write_block(Quantity quantity) const {
    const Matrix block = within_limits(
        command_->running, model_bytes(),
        [&](const Context& context) { return model_->block(quantity, chosen_, chosen_, context); });
    write_table(command_->output, block, labels_with_header(names_, names_));
  }

  const ExportCommand* command_;
  const Model* model_;
  std::vector<Index> chosen_;
  std::vector<std::string> names_;
};

void write_scores(const ExportCommand& command, const Model& model) {
  const Table table = read_input(command.input, command.running);
  const Matrix scores = within_limits(
      command.running, 2 * bytes_held_by(table),
      [&](const Context& context) { return model.scores(in_model_order(table, model), context); });
  write_table(command.output, scores,
              labels_with_header(table.labels.rows, numbered("factor", scores.cols())));
}

}  // namespace

void run(const ExportCommand& command) {
  const std::string& what = command.what;
  if ((what == "xi" || what == "eigenvalues" || what == "scores") && !command.columns.empty())
    throw ArgumentError(fmt::format("--columns chooses variables, and does not apply to {}", what));
  if (command.fdr && what != "pairs") throw ArgumentError("--fdr applies only to pairs");
  if (command.input.files.empty() == (what == "scores"))
    throw ArgumentError(
        "scores need a data file, and no other part does: tailcov export MODEL scores DATA");
  std::vector inputs = command.input.files;
  inputs.push_back(command.model);
  check_outputs({command.output}, inputs);
  const Model model = read_model(command.model, command.running);
  const ModelParts& parts = model.parts();
  if (what == "xi") {
    write_vector(command.output, parts.xi, labels_with_header(parts.labels.rows, {what}));
  } else if (what == "scores") {
    write_scores(command, model);
  } else if (what == "eigenvalues") {
    write_vector(command.output, parts.eigenvalues);
  } else {
    VariableExport(command, model).write();
  }
}

}  // namespace tailcov::cli
