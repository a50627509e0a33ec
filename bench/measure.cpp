// The timed programs behind bench/run.py, which compares them and checks the fit's answer.
//
//   tailcov-measure fit DATA MODEL.npz REPEATS INSTRUCTIONS [OPTION...]
//   tailcov-measure tasks DATA THREADS [OPTION...]
//   tailcov-measure read DATA VALUES.npy
//   tailcov-measure dsyrk SIDE DEPTH REPEATS
//
// The options are those of `tailcov fit`. `tasks` prints JSON. The others print the name of their
// kernel, then the seconds of every repeat, one to a line.

#include <dlfcn.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <iostream>
#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "cli/arguments.hpp"
#include "linalg/blas.hpp"
#include "linalg/dense.hpp"
#include "tailcov/io.hpp"
#include "tailcov/tailcov.hpp"
#include "util/enum_names.hpp"
#include "util/random.hpp"

namespace {

using namespace tailcov;
using namespace tailcov::detail;

template <class Work>
void print_seconds(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()
            << '\n';
}

Options options_in(std::span<const std::string> words) {
  std::vector<const char*> line{"tailcov", "fit", "-"};
  for (const std::string& word : words) line.push_back(word.c_str());
  const cli::Command command =
      cli::parse_arguments(static_cast<int>(line.size()), line.data(), cli::Program::plain);
  return std::get<cli::FitCommand>(command).estimator.options;
}

// The time of each step, and of each task, of a fit that is divided for this many threads. The fit
// before it has paged in the data.
void print_tasks(const std::string& data, int threads, const Options& options) {
  const Table table = read_table(data);
  static_cast<void>(fit(table.values, options, Context({.backend = BackendKind::cpu})));
  TaskLog log;
  const Model model = fit(table.values, options,
                          log.attach(Context({.backend = BackendKind::cpu, .threads = threads})));
  nlohmann::json json{{"seconds", model.summary().seconds},
                      {"rechecks", log.rechecks},
                      {"survivors", log.survivors}};
  for (const auto& [step, seconds] : model.summary().steps) json["steps"][step] = seconds;
  for (const auto& [step, tasks] : log.loops)
    json["loops"].push_back({{"step", step}, {"tasks", tasks}});
  std::cout << json << '\n';
}

void time_fit(const std::string& data, const std::string& output, int repeats,
              const std::string& instructions, const Options& options) {
  const Table table = read_table(data);
  const auto choice = from_name<InstructionSet>(instructions);
  if (!choice) throw ArgumentError("unknown instructions: " + instructions);
  const Context context({.backend = BackendKind::cpu, .instructions = *choice});
  std::cout << name_of(context.settings().instructions) << '\n';
  std::optional<Model> model;
  for (int k = 0; k < repeats; ++k) {
    model.reset();
    print_seconds([&] { model = fit(table.values, options, context, table.labels); });
  }
  if (model) save_model(output, *model);
}

// It saves the last rows, for the check.
void time_read(const std::string& data, const std::string& output) {
  std::cout << "read_table\n";
  Table table;
  print_seconds([&] { table = read_table(data); });
  write_table(output, table.values.block(table.values.rows() - 100, 0, 100, table.values.cols()));
}

const char* blas_kernel() {
  using Name = const char* (*)();
  // NOLINTNEXTLINE(*-reinterpret-cast): dlsym returns functions as void*.
  const auto name = reinterpret_cast<Name>(dlsym(RTLD_DEFAULT, "openblas_get_corename"));
  return name != nullptr ? name() : "not OpenBLAS";
}

// One call, on BLAS's own threads, into memory that has been touched and is on huge pages.
void time_dsyrk(Index side, Index depth, int repeats) {
  Random random(1);
  Matrix factor(depth, side);
  std::generate_n(factor.data(), depth * side, [&] { return random.normal(); });
  const auto memory = allocate_host(bytes_of(side, side));
  const Block result{static_cast<double*>(memory.get()), side, side, side};
  std::fill_n(result.data, side * side, 1.0);
  std::cout << blas_kernel() << '\n';
  for (int k = 0; k < repeats; ++k) {
    print_seconds([&] { blas::syrk(transposed(block_of(factor)), result, {}); });
  }
  for (Index j = 0; j < side; ++j) {
    const Index i = (j + side) / 2;
    if (std::abs(result(i, j) - dense::dot(&factor(0, i), &factor(0, j), depth)) > 1e-9) {
      throw NumericalError("DSYRK's result is wrong");
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.size() >= 5 && words[0] == "fit") {
      time_fit(words[1], words[2], std::stoi(words[3]), words[4],
               options_in(std::span(words).subspan(5)));
    } else if (words.size() >= 3 && words[0] == "tasks") {
      print_tasks(words[1], std::stoi(words[2]), options_in(std::span(words).subspan(3)));
    } else if (words.size() == 3 && words[0] == "read") {
      time_read(words[1], words[2]);
    } else if (words.size() == 4 && words[0] == "dsyrk") {
      time_dsyrk(std::stoll(words[1]), std::stoll(words[2]), std::stoi(words[3]));
    } else {
      throw ArgumentError("run it through scripts/bench");
    }
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "tailcov-measure: " << error.what() << '\n';
    return 1;
  }
}
