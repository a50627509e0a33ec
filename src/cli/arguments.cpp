#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <functional>
#include <iostream>
#include <memory>
#include <tuple>

#include "cli/flags.hpp"
#include "cli/values.hpp"

namespace tailcov::cli {
namespace {

// Adds an option that calls action(its text). An `ArgumentError` from that is a usage error.
CLI::Option* add_action(CLI::App& app, const std::string& name, const std::string& value_name,
                        const std::function<void(const std::string&)>& action,
                        const std::string& help) {
  const auto guarded = [name, action](const std::string& text) {
    try {
      action(text);
    } catch (const ArgumentError& error) {
      throw CLI::ValidationError(name, error.what());
    }
  };
  return app.add_option_function<std::string>(name, guarded, help)->type_name(value_name);
}

// Adds an option that sets `target` to parse(its text).
template <class Target, class Parse>
CLI::Option* add(CLI::App& app, const std::string& name, const std::string& value_name,
                 Target& target, Parse parse, const std::string& help) {
  return add_action(
      app, name, value_name, [&target, parse](const std::string& text) { target = parse(text); },
      help);
}

std::string as_is(const std::string& text) { return text; }

// Adds the pair of flags --NAME and --no-NAME.
void add_switch(CLI::App& app, const std::string& name, std::optional<bool>& target,
                const std::string& help) {
  CLI::Option* yes = app.add_flag_callback(
      "--" + name, [&target] { target = true; }, help);
  app.add_flag_callback(
         "--no-" + name, [&target] { target = false; }, "It does not")
      ->excludes(yes);
}

void add_running(CLI::App& app, RunOptions& running) {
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
  add(app, "--devices", "LIST", settings.devices, parse_devices,
      "Several GPUs to use together, such as 0,1,2,3, or all");
  add(app, "--instructions", "NAME", settings.instructions, parse_choice<InstructionSet>,
      "The CPU's vector code: " + choices<InstructionSet>() + " [auto]");
}

// Adds the options of every command that fits a model.
void add_computing(CLI::App& app, RunOptions& running) {
  add_running(app, running);
  app.add_flag("--json", running.json, "Print the summary as JSON");
  add_backend(app, running.settings);
  add(app, "--device-memory", "SIZE", running.settings.device_memory_budget, parse_bytes,
      "The same as --memory, for the GPU [--memory, and 9/10 of what is free]");
}

// Adds the data files, and returns their option.
CLI::Option* add_input(CLI::App& app, Input& input) {
  ReadOptions& options = input.options;
  CLI::Option* files = app.add_option("data", input.files,
                                      "CSV, HDF5, h5ad, NetCDF-4, .npy, .mtx or a sparse .npz, "
                                      "with an observation in each row; - is standard "
                                      "input. Several files are joined by date")
                           ->type_name("FILE");
  const std::string outer_group = app.option_defaults()->get_group();
  app.option_defaults()->group("Data");
  app.add_flag("--prices", options.prices, "The file holds prices; use their returns");
  app.add_flag("--transpose", options.transpose, "The file has a variable in each row");
  add(app, "--from", "DATE", options.from, parse_date_limit,
      "Leave out earlier rows: 2020, 2020-06 or 2020-06-30");
  add(app, "--to", "DATE", options.to, parse_date_limit, "Leave out later rows");
  if (app.get_option_no_throw("--columns") == nullptr) {
    add(app, "--columns", "A,B,...", options.columns, parse_list,
        "Use only these, by name or by number from 1");
  }
  add(app, "--drop-columns", "A,B,...", options.drop_columns, parse_list,
      "Leave these out; 'none' keeps all that the reader would leave out");
  add(app, "--drop-missing", "rows|columns", options.drop_missing, parse_choice<DropMissing>,
      "Leave out those with a missing cell [ipsn uses what is there]");

  app.option_defaults()->group("Where a file is unclear");
  add(app, "--dataset", "NAME", options.dataset, as_is,
      "Which matrix of an HDF5 file [the one obvious one]");
  add(app, "--table", "N", options.table, parse_positive_count, "Which of its stacked tables [1]");
  add(app, "--field", "NAME", options.field, as_is,
      "Which value of each series [adjusted close, else close]");
  add(app, "--missing", "A,B,...", options.missing, parse_list,
      "Further marks of a missing value, such as -999");
  add_switch(app, "header", options.header, "The first line names the columns");
  add_switch(app, "row-labels", options.row_labels, "The first column names the rows");
  add(app, "--decimal", "point|comma", options.decimal, parse_choice<DecimalMark>,
      "The decimal mark");
  add(app, "--date-order", "ORDER", options.date_order, parse_choice<DateOrder>,
      "day-first or month-first");
  add(app, "--encoding", "NAME", options.encoding, as_is,
      "Of text that is not Unicode [Windows-1252]");
  app.option_defaults()->group(outer_group);
  return files;
}

void add_report(CLI::App& app, std::filesystem::path& report) {
  add(app, "--report", "FILE.html", report, as_is, "Write a page with plots");
}

void add_method(CLI::App& app, Options& options) {
  add(app, "--method", "NAME", options.method, parse_choice<Method>, choices<Method>() + " [ipsn]")
      ->group("Estimator");
}

template <class Value, class CValue>
void add_field(CLI::App& app, const detail::OptionField<Value, CValue>& field,
               Estimator& estimator) {
  const auto parse = [field](const std::string& text) {
    const detail::OptionValue plain = parse_option_value(text);
    Value value{};
    if (!detail::assign_plain(value, plain) || !is_within(field.range, plain))
      reject(text, expected_value(detail::choices_of(value), field.range));
    return value;
  };
  add(app, flag_of(field.name), std::string(field.value_name), estimator.options.*field.member,
      parse, std::string(field.help))
      ->each(
          [&estimator, field](const std::string& /*text*/) { estimator.given.insert(field.name); });
}

void add_estimator(CLI::App& app, Estimator& estimator) {
  Options& options = estimator.options;
  app.option_defaults()->group("Estimator");
  detail::for_each_option([&](const auto& field) {
    if (!field.help.empty()) add_field(app, field, estimator);
  });
  const auto set_half_lives = [&estimator, &options](const std::string& text) {
    std::tie(options.half_life, options.short_half_life) = parse_half_lives(text);
    estimator.given.insert("half_life");
  };
  add_action(app, "--half-life", "ROWS[,ROWS]|off", set_half_lives,
             "For ipsn: weigh later rows more, by this half-life or the mean of two [off]");
  add(app, "--kendall-block", "ROWS|off", options.kendall_block, parse_kendall_block,
      "For tall data: pair rows only within blocks of so many [256; off if --published]");
  const auto as_published = [&options] {
    options.scale_columns = Options::published().scale_columns;
    options.reweight = Options::published().reweight;
  };
  app.add_flag_callback("--published", as_published,
                        "Ding and Zheng's estimator as published: --scale-columns off --reweight 0")
      ->excludes("--scale-columns", "--reweight");
  app.add_flag_callback(
      "--no-repair", [&options] { options.repair = false; },
      "Keep C as it is, even if the result is dense or indefinite");
}

void add_portfolio_estimator(CLI::App& app, Estimator& estimator) {
  add_estimator(app, estimator);
  app.footer(
      "Here ipsn has half-lives of 252 and 63 rows, unless --factors, a number for --threshold or\n"
      "--published is given. C is cross-validated in every estimate but the default one.");
}

void add_year(CLI::App& app, std::optional<double>& rows_per_year) {
  add(app, "--rows-per-year", "N", rows_per_year, parse_positive,
      "To annualise risk [by the dates; without any, 252]");
}

void add_trading(CLI::App& app, Trading& trading) {
  app.add_flag("--long-only", trading.is_long_only, "Allow no short sales");
  add(app, "--bounds", "LOW,HIGH", trading.bounds, parse_bounds,
      "The least and the most of each weight [none]");
  add(app, "--cost", "C", trading.cost, parse_non_negative,
      "The cost of trading a unit of weight, such as 0.001. The weights minimise it plus half of a "
      "year's variance [0]");
}

CLI::App* add_fit(CLI::App& parent, FitCommand& fit) {
  CLI::App& app = *parent.add_subcommand("fit", "Estimate the covariance of a data file");
  add_input(app, fit.input)->required();
  add(app, "-o,--output", "MODEL.npz", fit.output, as_is, "Save the model");
  add_report(app, fit.report);
  add_method(app, fit.estimator.options);
  add_estimator(app, fit.estimator);
  add_computing(app, fit.running);
  return &app;
}

CLI::App* add_portfolio(CLI::App& parent, PortfolioCommand& command) {
  CLI::App& app = *parent.add_subcommand("portfolio", "Find the minimum-variance weights");
  CLI::Option* data = add_input(app, command.input);
  add(app, "--model", "MODEL.npz", command.model, as_is, "Use this saved model, in place of data")
      ->excludes(data);
  add(app, "--save-model", "MODEL.npz", command.saved_model, as_is,
      "Save the model of the columns that may be held")
      ->needs(data);
  add_trading(app, command.trading);
  add(app, "--previous", "FILE", command.previous, as_is,
      "The weights that are held now, for --cost [none]")
      ->needs("--cost");
  app.parse_complete_callback([&command] {
    if (command.input.files.empty() && command.model.empty()) throw CLI::RequiredError("data");
  });
  add(app, "-o,--output", "FILE", command.output, parse_table_name,
      "Save the weights, as .csv or .npy");
  add(app, "--window", "ROWS", command.window, parse_positive_count,
      "Use only the last so many returns [all]");
  add_year(app, command.rows_per_year);
  add_method(app, command.estimator.options);
  add_portfolio_estimator(app, command.estimator);
  add_computing(app, command.running);
  return &app;
}

CLI::App* add_backtest(CLI::App& parent, BacktestCommand& command) {
  CLI::App& app = *parent.add_subcommand("backtest", "Compare methods' portfolios out of sample");
  add_input(app, command.input)->required();
  add_trading(app, command.trading);
  add(app, "--methods", "A,B,...", command.methods, parse_methods,
      "Of " + choices<Method>() + ", equal [all but flw and sample]");
  add(app, "--window", "ROWS", command.options.window, parse_positive_count,
      "The returns that each fit sees [1260]");
  add(app, "--rebalance", "ROWS", command.options.rebalance, parse_positive_count,
      "Refit after so many rows [each month; without dates, 21]");
  add_year(app, command.rows_per_year);
  add(app, "--returns", "FILE", command.returns, parse_table_name,
      "Save each method's return on each row");
  add(app, "--weights", "FILE", command.weights, parse_table_name,
      "Save each method's weights from each fit");
  add_report(app, command.report);
  add_portfolio_estimator(app, command.estimator);
  add_computing(app, command.running);
  return &app;
}

CLI::App* add_risk(CLI::App& parent, RiskCommand& command) {
  CLI::App& app = *parent.add_subcommand("risk", "Give a portfolio's risk under a saved model");
  add(app, "model", "MODEL.npz", command.model, as_is, "From 'fit -o' or 'portfolio --save-model'")
      ->required();
  add(app, "weights", "FILE", command.weights, as_is,
      "A name and a weight in each row; others have weight 0")
      ->required();
  add(app, "--benchmark", "FILE", command.benchmark, as_is,
      "Measure the risk against these weights");
  add(app, "--level", "SHARE", command.level, parse_share,
      "Of the value at risk and the expected shortfall [0.99]");
  add_running(app, command.running);
  app.add_flag("--json", command.running.json, "Print every figure, as JSON");
  return &app;
}

CLI::App* add_inspect(CLI::App& parent, InspectCommand& command) {
  CLI::App& app =
      *parent.add_subcommand("inspect", "Show how a data file is understood, and fit nothing");
  add_input(app, command.input)->required();
  add_running(app, command.running);
  return &app;
}

CLI::App* add_study(CLI::App& parent, StudyCommand& command) {
  CLI::App& app = *parent.add_subcommand("study", "Rerun the paper's simulation study");
  add(app, "--runs", "N", command.options.runs, parse_positive_count, "For each epsilon [100]");
  add(app, "--seed", "S", command.options.seed, parse_count, "[1]");
  add(app, "--n", "N", command.options.rows, parse_positive_count, "Observations [250]");
  add(app, "--p", "P", command.options.cols, parse_positive_count, "Variables [500]");
  add_report(app, command.report);
  add_computing(app, command.running);
  return &app;
}

CLI::App* add_export(CLI::App& parent, ExportCommand& command) {
  CLI::App& app = *parent.add_subcommand("export", "Write a part of a saved model");
  add(app, "model", "MODEL.npz", command.model, as_is, "From 'tailcov fit -o'")->required();
  app.add_option("what", command.what, "The part")
      ->required()
      ->type_name("")
      ->check(CLI::IsMember({"covariance", "scatter", "precision", "residual", "correlation",
                             "partial-correlation", "variances", "pairs", "loadings", "eigenvalues",
                             "eigenvectors", "mean", "xi", "scores"}));
  add(app, "--columns", "A,B,...", command.columns, parse_list,
      "Only these variables, by name or by number from 1 [all]");
  add(app, "-o,--output", "FILE", command.output, parse_table_name,
      ".csv, .npy or .mtx; only .mtx keeps the residual sparse")
      ->required();
  add(app, "--fdr", "RATE", command.fdr, parse_share,
      "For pairs: keep those with this false discovery rate, and give their q-values");
  add_input(app, command.input)->description("For scores: the rows to score");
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

Command parse_arguments(int argc, const char* const* argv, Program program) {
  CLI::App app("Large covariance matrices from heavy-tailed data, by GPOET-IPSN.",
               program == Program::mpi ? "tailcov-mpi" : "tailcov");
  app.set_version_flag("--version", "tailcov " TAILCOV_VERSION);
  app.require_subcommand(0, 1);
  app.failure_message([](const CLI::App* failed, const CLI::Error& error) {
    const auto commands = failed->get_subcommands();
    return fmt::format("tailcov: {}\nSee '{} {}--help'.\n", error.what(), failed->get_name(),
                       commands.empty() ? "" : commands[0]->get_name() + " ");
  });
  Command chosen = Exit{kBadUsage};
  const auto offer = [&]<class Settings>(CLI::App* (*add_command)(CLI::App&, Settings&)) {
    const auto settings = std::make_shared<Settings>();
    add_command(app, *settings)->callback([&chosen, settings] { chosen = *settings; });
  };
  offer(add_fit);
  if (program == Program::plain) {
    offer(add_inspect);
    offer(add_export);
    offer(add_portfolio);
    offer(add_backtest);
    offer(add_risk);
    offer(add_simulate);
    offer(add_study);
    offer(add_selftest);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return Exit{app.exit(error) == 0 ? 0 : kBadUsage};
  }
  if (std::holds_alternative<Exit>(chosen)) std::cerr << app.help();
  return chosen;
}

}  // namespace tailcov::cli
