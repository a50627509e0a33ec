#pragma once

#include "api/fit.hpp"
#include "cli/arguments.hpp"

namespace tailcov::cli {

/// The whole of the `tailcov` command. Returns its exit status.
int run_command(int argc, const char* const* argv,
                const detail::OtherFormats& other_formats = {}) noexcept;

/// What the fit sets aside. With --prices, rows of zeros are holidays.
detail::SampleRules sample_rules_of(const FitCommand& command);

/// The steps of `fit` before and after the fit itself, which tailcov-mpi shares.
void check_outputs(const FitCommand& command);
void write_results(const FitCommand& command, const Table& table, const Model& model);

void run(const FitCommand& command);
void run(const ExportCommand& command);
void run(const PortfolioCommand& command);
void run(const BacktestCommand& command);
void run(const RiskCommand& command);
void run(const InspectCommand& command);
void run(const SimulateCommand& command);
void run(const StudyCommand& command);
void run(const SelfTestCommand& command);

}  // namespace tailcov::cli
