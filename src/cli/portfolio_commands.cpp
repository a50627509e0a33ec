#include <algorithm>

#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "io/report/pages.hpp"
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

}  // namespace

void run(const PortfolioCommand& command) {
  check_outputs({command.output}, command.input.files);
  Table table = read_input(command.input, command.running);
  const double year = settle_year(command.rows_per_year, table, command.running);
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
                         table.labels);
      });
  if (!command.output.empty())
    write_vector(command.output, result.weights,
                 labels_with_header(result.column_names, {"weight"}));
  print(command.running, table, result.warnings, result, year);
}

void run(const BacktestCommand& command) {
  check_outputs({command.returns, command.weights, command.report}, command.input.files);
  Table table = read_input(command.input, command.running);
  BacktestOptions options = command.options;
  options.strategies = strategies_of(command);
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
