#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <iostream>

#include "cli/values.hpp"

namespace tailcov::cli {
namespace {

// An option whose text `parse` turns into the target's value.
template <class Target, class Parse>
CLI::Option* add(CLI::App& app, const std::string& name, const std::string& value_name,
                 Target& target, Parse parse, const std::string& help) {
  const auto assign = [name, &target, parse](const std::string& text) {
    try {
      target = parse(text);
    } catch (const ArgumentError& error) {
      throw CLI::ValidationError(name, error.what());
    }
  };
  return app.add_option_function<std::string>(name, assign, help)->type_name(value_name);
}

std::string as_is(const std::string& text) { return text; }

void add_running(CLI::App& app, Running& running) {
  app.option_defaults()->group("Running");
  add(app, "--threads", "N", running.settings.threads, parse_threads,
      "Threads to use [all the cores, or OMP_NUM_THREADS]");
  add(app, "--memory", "SIZE", running.settings.memory_budget, parse_bytes,
      "Refuse work that needs more than this, such as 2G [9/10 of the memory]");
  app.add_flag("-q,--quiet", running.quiet, "Print no summary, warnings or progress");
}

void add_backend(CLI::App& app, Context::Settings& settings) {
  add(app, "--backend", "NAME", settings.backend, parse_choice<BackendKind>,
      choices<BackendKind>() + " [auto: a GPU if one works]");
  add(app, "--device", "N", settings.device, parse_device, "The GPU's number, from 0 [0]");
  add(app, "--instructions", "NAME", settings.instructions, parse_choice<InstructionSet>,
      "The CPU's vector code: " + choices<InstructionSet>() + " [auto]");
}

CLI::App* add_fit(CLI::App& parent, FitCommand& fit) {
  CLI::App& app = *parent.add_subcommand("fit", "Estimate the covariance of a data file");
  add(app, "data", "FILE", fit.data, as_is, "CSV or .npy, with an observation in each row")
      ->required();
  add(app, "-o,--output", "MODEL.npz", fit.output, as_is, "Save the model");
  app.add_flag("--transpose", fit.transpose, "The file has a variable in each row");
  app.add_flag("--json", fit.json, "Print the summary as JSON");

  Options& options = fit.options;
  app.option_defaults()->group("Estimator");
  add(app, "--factors", "RULE|K", options.factors, parse_factors,
      "The number of factors, or its rule: " + choices<FactorRule>() + " [edge]");
  add(app, "--threshold", "C|cv", options.threshold, parse_threshold,
      "The residual's threshold constant; more is sparser [1]");
  add(app, "--rule", "RULE", options.rule, parse_choice<ThresholdRule>,
      "How to threshold: " + choices<ThresholdRule>() + " [soft]");
  add(app, "--huber", "auto|cv|H", options.huber, parse_huber, "Where the means clip [auto]");
  add(app, "--half-life", "ROWS", options.half_life, parse_positive,
      "Weigh later rows more, by this half-life [off]");
  app.add_flag_callback(
      "--no-repair", [&options] { options.repair = false; },
      "Keep C as it is, even if the result is dense or indefinite");
  add(app, "--max-pairs", "N", options.max_pairs, parse_count,
      "Raise C until at most N pairs remain [max(2000000, 200 p)]");

  add_running(app, fit.running);
  add_backend(app, fit.running.settings);
  add(app, "--device-memory", "SIZE", fit.running.settings.device_memory_budget, parse_bytes,
      "The same as --memory, for the GPU [--memory, and 9/10 of what is free]");
  return &app;
}

CLI::App* add_export(CLI::App& parent, ExportCommand& command) {
  CLI::App& app = *parent.add_subcommand("export", "Write a part of a saved model");
  add(app, "model", "MODEL.npz", command.model, as_is, "From 'tailcov fit -o'")->required();
  app.add_option("what", command.what, "The part")
      ->required()
      ->type_name("")
      ->check(CLI::IsMember({"covariance", "scatter", "precision", "residual", "eigenvalues",
                             "eigenvectors", "mean", "xi"}));
  add(app, "-o,--output", "FILE", command.output, parse_table_name,
      ".csv, .npy or .mtx; only .mtx keeps the residual sparse")
      ->required();
  add_running(app, command.running);
  return &app;
}

CLI::App* add_simulate(CLI::App& parent, SimulateCommand& command) {
  CLI::App& app = *parent.add_subcommand("simulate", "Draw a sample from the paper's design");
  Design& design = command.design;
  add(app, "--n", "N", design.rows, parse_positive_count, "Observations [250]");
  add(app, "--p", "P", design.cols, parse_positive_count, "Variables [500]");
  add(app, "--epsilon", "E", design.epsilon, parse_positive,
      "Moments exist below order 2 + E; less is heavier [0.2]");
  add(app, "--factors", "K", design.factors, parse_count, "[3]")
      ->check(CLI::IsMember({"0", "1", "2", "3"}));
  add(app, "--seed", "S", design.seed, parse_count, "[1]");
  add(app, "-o,--output", "FILE", command.output, parse_table_name, ".csv or .npy")->required();
  add(app, "--truth", "MODEL.npz", command.truth, as_is, "Save the true scatter and xi as a model");
  add_running(app, command.running);
  return &app;
}

CLI::App* add_selftest(CLI::App& parent, SelfTestCommand& command) {
  CLI::App& app =
      *parent.add_subcommand("selftest", "Compare this machine's back ends with the reference");
  add_running(app, command.running);
  add_backend(app, command.running.settings);
  return &app;
}

}  // namespace

Command parse_arguments(int argc, const char* const* argv) {
  CLI::App app("Large covariance matrices from heavy-tailed data, by GPOET-IPSN.", "tailcov");
  app.set_version_flag("--version", "tailcov " TAILCOV_VERSION);
  app.require_subcommand(0, 1);
  app.failure_message([](const CLI::App* failed, const CLI::Error& error) {
    const auto commands = failed->get_subcommands();
    return detail::concat("tailcov: ", error.what(), "\nSee 'tailcov ",
                          commands.empty() ? "" : commands[0]->get_name() + " ", "--help'.\n");
  });
  FitCommand fit;
  ExportCommand exported;
  SimulateCommand simulate;
  SelfTestCommand self_test;
  const CLI::App* fit_app = add_fit(app, fit);
  const CLI::App* export_app = add_export(app, exported);
  const CLI::App* simulate_app = add_simulate(app, simulate);
  const CLI::App* selftest_app = add_selftest(app, self_test);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return Exit{app.exit(error) == 0 ? 0 : kBadUsage};
  }
  if (fit_app->parsed()) return fit;
  if (export_app->parsed()) return exported;
  if (simulate_app->parsed()) return simulate;
  if (selftest_app->parsed()) return self_test;
  std::cerr << app.help();
  return Exit{kBadUsage};
}

}  // namespace tailcov::cli
