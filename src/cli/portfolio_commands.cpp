#include <algorithm>

#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "cli/matching.hpp"
#include "io/report/pages.hpp"
#include "io/report/risk_report.hpp"
#include "portfolio/weights.hpp"
#include "util/enum_names.hpp"
#include "util/method_traits.hpp"
#include "util/text.hpp"

namespace tailcov::cli {
namespace {

using namespace detail;

// Fills in what the command line does not give. C is cross-validated unless held-out rows set the
// eigenvalues. The half-lives of `portfolio_options` go with the default rule for K, and not with a
// number for C or with the published method.
Options options_for(Method method, const Estimator& estimator) {
  Options options = estimator.options;
  options.method = method;
  const Options recipe = portfolio_options(method);
  const Options published = Options::published();
  const bool is_unscaled = options.scale_columns == published.scale_columns;
  const bool has_own_rule = options.factors != recipe.factors;
  const bool has_own_constant =
      estimator.given.contains("threshold") && std::holds_alternative<double>(options.threshold);
  if (!estimator.given.contains("threshold"))
    options.threshold = is_unscaled || has_own_rule ? CrossValidated{} : recipe.threshold;
  if (!estimator.given.contains("half_life") && !has_own_rule && !has_own_constant &&
      !(is_unscaled && options.reweight == published.reweight)) {
    options.half_life = recipe.half_life;
    options.short_half_life = recipe.short_half_life;
  }
  return options;
}

// Puts IPSN first, since the first strategy is the one tested against the others. The rivals do not
// get the options that are for IPSN alone.
std::vector<Strategy> strategies_of(const BacktestCommand& command) {
  std::vector<Strategy> strategies;
  for (const std::optional<Method>& method : command.methods) {
    if (!method) {
      strategies.push_back({.name = "equal"});
      continue;
    }
    Options options = options_for(*method, command.estimator);
    const bool is_ipsn = traits_of(*method).self_normalises;
    if (!is_ipsn) {
      options.half_life = options.short_half_life = {};
      options.blend = 0;
      options.scale_columns = Automatic{};
      options.reweight = Automatic{};
    }
    strategies.insert(is_ipsn ? strategies.begin() : strategies.end(),
                      {.name = std::string(name_of(*method)), .options = options});
  }
  return strategies;
}

// The rows in a year: as given, or else by the dates. A line that says which is printed, and added
// to the table's description.
double settle_year(std::optional<double> given, Table& table, const RunOptions& running) {
  const std::optional<double> by_dates = rows_per_year(table.labels.rows);
  const double year = given.value_or(by_dates.value_or(BacktestOptions{}.rows_per_year));
  const char* source =
      by_dates ? "by the dates" : "assumed, for want of clear dates (see --rows-per-year)";
  const std::string line =
      fmt::format("a year is {:g} rows, {}", year, given ? "as given" : source);
  if (!running.quiet) std::cerr << line << '\n';
  table.description += '\n' + line;
  return year;
}

void write_returns(const std::filesystem::path& path, const Backtest& backtest) {
  Matrix returns(std::ssize(backtest.results[0].returns), std::ssize(backtest.results));
  Labels labels{.rows = backtest.labels.rows};
  for (const StrategyResult& result : backtest.results) {
    std::ranges::copy(result.returns, &returns(0, std::ssize(labels.columns)));
    labels.columns.push_back(result.name);
  }
  write_table(path, returns, labels);
}

void write_weights(const std::filesystem::path& path, const Backtest& backtest) {
  const Index holdings = std::ssize(backtest.holdings);
  Matrix weights(holdings * std::ssize(backtest.results), backtest.results[0].weights.cols());
  Labels labels{.columns = backtest.labels.columns};
  for (const StrategyResult& result : backtest.results) {
    for (Index k = 0; k < holdings; ++k) {
      for (Index j = 0; j < weights.cols(); ++j)
        weights(std::ssize(labels.rows), j) = result.weights(k, j);
      labels.rows.push_back(fmt::format("{} {}", result.name, backtest.holdings[k].name));
    }
  }
  write_table(path, weights, labels);
}

double least_weight(const Trading& trading) {
  return trading.is_long_only ? std::max(trading.bounds.first, 0.0) : trading.bounds.first;
}

// A holding that is not among the variables must be sold, whatever the weights are.
PortfolioProblem problem_of(const PortfolioCommand& command, const std::vector<std::string>& names,
                            Index count, double year) {
  PortfolioProblem problem{.risk_aversion = year,
                           .lower = {least_weight(command.trading)},
                           .upper = {command.trading.bounds.second},
                           .cost = command.trading.cost};
  if (!command.previous.empty())
    problem.previous =
        read_weights(command.previous, names, count, OtherHoldings::ignore, command.running);
  return problem;
}

void write_results(const PortfolioCommand& command, const Table& input, const Portfolio& result,
                   double year) {
  if (!command.output.empty())
    write_vector(command.output, result.weights,
                 labels_with_header(result.column_names, {"weight"}));
  if (!command.saved_model.empty()) save_model(command.saved_model, result.model);
  print(command.running, input, result.warnings, result, year);
}

void run_on_model(const PortfolioCommand& command) {
  if (command.window || !command.estimator.given.empty())
    throw ArgumentError("--model is fitted already, and takes no --window or estimator's option");
  const Model model = read_model(command.model, command.running);
  Table input{.labels = model.parts().labels, .description = command.model.string()};
  const double year = settle_year(command.rows_per_year, input, command.running);
  const PortfolioProblem problem =
      problem_of(command, input.labels.columns, model.dimension(), year);
  write_results(
      command, input,
      within_limits(command.running, 0,
                    [&](const Context& context) { return portfolio_of(model, problem, context); }),
      year);
}

}  // namespace

void run(const PortfolioCommand& command) {
  std::vector inputs = command.input.files;
  for (const auto& path : {command.model, command.previous}) {
    if (!path.empty()) inputs.push_back(path);
  }
  check_outputs({command.output, command.saved_model}, inputs);
  if (!command.model.empty()) {
    run_on_model(command);
    return;
  }
  Table table = read_input(command.input, command.running);
  const double year = settle_year(command.rows_per_year, table, command.running);
  const PortfolioProblem problem =
      problem_of(command, table.labels.columns, table.values.cols(), year);
  const Index rows = table.values.rows();
  const Index window = command.window.value_or(rows);
  if (window > rows)
    throw ArgumentError(
        fmt::format("--window is {}, and the data has {}", window, counted(rows, "return")));
  if (!table.labels.rows.empty())
    table.labels.rows.erase(table.labels.rows.begin(), table.labels.rows.end() - window);
  warn_if_slow(table.values.block(0, 0, window, table.values.cols()), command.estimator.options,
               command.running);
  const Portfolio result =
      within_limits(command.running, 2 * bytes_held_by(table), [&](const Context& context) {
        return portfolio(table.values.block(rows - window, 0, window, table.values.cols()),
                         options_for(command.estimator.options.method, command.estimator), context,
                         table.labels, problem);
      });
  write_results(command, table, result, year);
}

void run(const RiskCommand& command) {
  const Model model = read_model(command.model, command.running);
  const std::vector<std::string>& names = model.parts().labels.columns;
  const auto read = [&](const std::filesystem::path& path) {
    return path.empty() ? std::vector<double>{}
                        : read_weights(path, names, model.dimension(), OtherHoldings::refuse,
                                       command.running);
  };
  const std::vector<double> weights = read(command.weights);
  const std::vector<double> benchmark = read(command.benchmark);
  const Risk result = within_limits(command.running, 0, [&](const Context& context) {
    return risk(model, weights, benchmark, command.level, context);
  });
  print(command.running, {}, {},
        RiskReport{.risk = result,
                   .names = names,
                   .level = command.level,
                   .has_benchmark = !benchmark.empty()});
}

void run(const BacktestCommand& command) {
  check_outputs({command.returns, command.weights, command.report}, command.input.files);
  Table table = read_input(command.input, command.running);
  BacktestOptions options = command.options;
  options.strategies = strategies_of(command);
  options.lower = least_weight(command.trading);
  options.upper = command.trading.bounds.second;
  options.cost = command.trading.cost;
  options.rows_per_year = settle_year(command.rows_per_year, table, command.running);
  const Backtest result =
      within_limits(command.running, bytes_held_by(table), [&](const Context& context) {
        return backtest(table.values, options, context, table.labels);
      });
  print(command.running, table, result.warnings, result);
  if (!command.returns.empty()) write_returns(command.returns, result);
  if (!command.weights.empty()) write_weights(command.weights, result);
  if (!command.report.empty()) write_page(command.report, page_of(result), table);
}

}  // namespace tailcov::cli
