#include "cli/commands.hpp"

#include "cli/common.hpp"
#include "io/report/pages.hpp"

namespace tailcov::cli {

detail::SampleRules sample_rules_of(const FitCommand& command) {
  const Options& options = command.estimator.options;
  return command.input.options.prices ? detail::rules_for_returns(options)
                                      : detail::sample_rules(options);
}

void check_outputs(const FitCommand& command) {
  check_outputs({command.output, command.report}, command.input.files);
}

void write_results(const FitCommand& command, const Table& table, const Model& model) {
  if (!command.output.empty()) save_model(command.output, model);
  print(command.running, table, model.summary().warnings, model);
  if (command.report.empty()) return;
  run_within_limits(command.running, bytes_held_by(table), [&](const Context& context) {
    write_page(command.report, detail::page_of(model, table.values, context), table);
  });
}

void run(const FitCommand& command) {
  check_outputs(command);
  const Table table = read_input(command.input, command.running);
  warn_if_slow(table.values, command.estimator.options, command.running);
  write_results(command, table,
                within_limits(command.running, bytes_held_by(table), [&](const Context& context) {
                  return detail::validated_fit(table.values, command.estimator.options,
                                               sample_rules_of(command), context, table.labels)
                      .model;
                }));
}

void run(const SimulateCommand& command) {
  check_outputs({command.output, command.truth});
  const Simulation simulation = within_limits(command.running, 0, [&](const Context& context) {
    return simulate(command.design, context);
  });
  write_table(command.output, simulation.data, {.columns = numbered("v", command.design.cols)});
  if (!command.truth.empty()) save_model(command.truth, simulation.truth);
}

void run(const StudyCommand& command) {
  check_outputs(std::vector{command.report});
  const Study result = within_limits(
      command.running, 0, [&](const Context& context) { return study(command.options, context); });
  print(command.running, {}, result.warnings, result);
  if (!command.report.empty()) write_report(command.report, result);
}

void run(const SelfTestCommand& command) {
  const SelfTest result = within_limits(command.running, 0, selftest);
  if (!command.running.quiet || !result.passed) std::cout << result.report << std::flush;
  if (!result.passed) throw Error("the self-test failed");
}

int run_command(int argc, const char* const* argv,
                const detail::OtherFormats& other_formats) noexcept {
  const auto status_of = []<class Chosen>(Chosen& command, const detail::OtherFormats& formats) {
    if constexpr (std::is_same_v<Chosen, Exit>) {
      return command.status;
    } else {
      if constexpr (requires { command.input; }) command.input.other_formats = formats;
      run(command);
      return 0;
    }
  };
  return exit_status([&] {
    Command command = parse_arguments(argc, argv, Program::plain);
    return std::visit([&](auto& chosen) { return status_of(chosen, other_formats); }, command);
  });
}

}  // namespace tailcov::cli
