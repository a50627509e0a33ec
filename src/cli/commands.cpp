#include "cli/commands.hpp"

#include <unistd.h>

#include <chrono>
#include <iostream>
#include <map>
#include <utility>

#include "base/pinned.hpp"
#include "base/sizes.hpp"
#include "base/text.hpp"
#include "cli/report.hpp"
#include "tailcov/io.hpp"

namespace tailcov::cli {
namespace {

using namespace detail;

// One line on a terminal, shown once the work has taken half a second, and wiped at the end.
class ProgressLine : Pinned {
 public:
  ~ProgressLine() {
    if (shown_) std::cerr << kWipe;
  }

  bool show(const Progress& progress) {
    shown_ = std::chrono::steady_clock::now() - start_ > std::chrono::milliseconds(500);
    if (shown_)
      std::cerr << concat(kWipe, progress.step, ' ', decimal(100 * progress.fraction, 0), '%');
    return true;
  }

 private:
  static constexpr const char* kWipe = "\r\033[K";
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool shown_ = false;
};

// Runs work(context). --memory covers the whole process, so the library gets what is left of it
// after the program itself and the input that it holds.
template <class Work>
auto within_limits(const Running& running, std::int64_t input_bytes, Work work) {
  constexpr std::int64_t kProgramBytes = 16'000'000;
  Context::Settings settings = Context(running.settings).settings();
  const std::int64_t budget = settings.memory_budget;
  const std::int64_t taken = kProgramBytes + input_bytes;
  settings.memory_budget = std::max<std::int64_t>(budget - taken, 1);
  ProgressLine line;
  if (!running.quiet && isatty(STDERR_FILENO) != 0) {
    settings.progress = [&](const Progress& progress) { return line.show(progress); };
  }
  try {
    return work(Context(settings));
  } catch (const MemoryError& error) {
    if (error.space() == MemorySpace::device) {
      throw MemoryError(concat(error.what(), "; see --device-memory, or use --backend cpu"),
                        error.needed_bytes(), error.space());
    }
    if (error.needed_bytes() <= settings.memory_budget) throw;
    throw MemoryError(concat("this needs at least ", byte_size(error.needed_bytes() + taken),
                             " of memory, and the budget (--memory) is ", byte_size(budget)),
                      error.needed_bytes() + taken);
  }
}

// Better to hear of a mistyped folder before a long fit than after it.
void check_output(const std::filesystem::path& output, const std::filesystem::path& input = {}) {
  if (output.empty()) return;
  const std::filesystem::path folder = std::filesystem::absolute(output).parent_path();
  if (access(folder.c_str(), W_OK) != 0) {
    throw FileError(concat(output.string(), ": its folder does not exist, or cannot be written"));
  }
  if (std::error_code absent; std::filesystem::equivalent(output, input, absent)) {
    throw FileError(concat(output.string(), ": the output would replace the input"));
  }
}

std::vector<std::string> numbered(const char* stem, Index count) {
  std::vector<std::string> names;
  for (Index k = 1; k <= count; ++k) names.push_back(stem + std::to_string(k));
  return names;
}

// Unnamed rows get no header either, which leaves plain numbers.
Labels headed(const std::vector<std::string>& rows, std::vector<std::string> columns) {
  return rows.empty() ? Labels{} : Labels{.rows = rows, .columns = std::move(columns)};
}

void export_dense(const ExportCommand& command, const Model& model) {
  const std::map<std::string, Quantity> quantities{{"covariance", Quantity::covariance},
                                                   {"scatter", Quantity::scatter},
                                                   {"precision", Quantity::precision},
                                                   {"residual", Quantity::residual}};
  const std::int64_t model_bytes = bytes_of(std::ssize(model.parts().residual.values), 2) +
                                   bytes_of(model.dimension(), model.factors() + 8);
  const Matrix matrix = within_limits(command.running, model_bytes, [&](const Context& context) {
    return model.dense(quantities.at(command.what), context);
  });
  const std::vector<std::string>& names = model.parts().labels.columns;
  write_table(command.output, matrix, headed(names, names));
}

}  // namespace

void run(const FitCommand& command) {
  check_output(command.output, command.data);
  // Better to hear of a missing GPU before a large file is read.
  static_cast<void>(Context(command.running.settings));
  const Model model = [&] {
    Table table = read_table(command.data);
    if (command.transpose) {
      table.values = table.values.transposed();
      std::swap(table.labels.rows, table.labels.columns);
    }
    const Index cells = table.values.rows() * table.values.cols();
    const bool floats = std::holds_alternative<const float*>(table.values.data());
    return within_limits(command.running, floats ? bytes_of<float>(cells) : bytes_of(cells),
                         [&](const Context& context) {
                           return fit(table.values, command.options, context, table.labels);
                         });
  }();
  if (!command.output.empty()) save_model(command.output, model);
  if (command.json) std::cout << summary_json(model) << '\n';
  if (command.running.quiet) return;
  if (!command.json) print_summary(std::cout, model);
  for (const std::string& warning : model.summary().warnings) {
    std::cerr << "warning: " << warning << '\n';
  }
}

void run(const ExportCommand& command) {
  check_output(command.output, command.model);
  const Model model = load_model(command.model);
  const ModelParts& parts = model.parts();
  const std::string& what = command.what;
  if (what == "mean") {
    write_vector(command.output, parts.mean, headed(parts.labels.columns, {what}));
  } else if (what == "xi") {
    write_vector(command.output, parts.xi, headed(parts.labels.rows, {what}));
  } else if (what == "eigenvalues") {
    write_vector(command.output, parts.eigenvalues);
  } else if (what == "eigenvectors") {
    write_table(command.output, parts.eigenvectors,
                headed(parts.labels.columns, numbered("factor", model.factors())));
  } else if (what == "residual" && command.output.extension() == ".mtx") {
    write_sparse(command.output, parts.residual);
  } else {
    export_dense(command, model);
  }
}

void run(const SimulateCommand& command) {
  check_output(command.output);
  check_output(command.truth);
  const Simulation simulation = within_limits(command.running, 0, [&](const Context& context) {
    return simulate(command.design, context);
  });
  write_table(command.output, simulation.data, {.columns = numbered("v", command.design.cols)});
  if (!command.truth.empty()) save_model(command.truth, simulation.truth);
}

void run(const SelfTestCommand& command) {
  const SelfTest result = within_limits(command.running, 0, selftest);
  if (!command.running.quiet || !result.passed) std::cout << result.report << std::flush;
  if (!result.passed) throw Error("the self-test failed");
}

}  // namespace tailcov::cli
