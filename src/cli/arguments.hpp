#pragma once

#include <cmath>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "io/read_table.hpp"
#include "tailcov/io.hpp"
#include "tailcov/tailcov.hpp"

namespace tailcov::cli {

/// The options that every command takes.
struct RunOptions {
  Context::Settings settings{};
  bool quiet = false;
  bool json = false;
};

struct Input {
  std::vector<std::filesystem::path> files{};
  ReadOptions options{};
  detail::OtherFormats other_formats{};
};

struct Estimator {
  Options options{};
  /// The names of the options that the command line gave.
  std::set<std::string_view> given{};
};

struct FitCommand {
  Input input{};
  std::filesystem::path output{};
  std::filesystem::path report{};
  Estimator estimator{};
  RunOptions running{};
};

/// What `portfolio` and `backtest` ask of the weights.
struct Trading {
  std::pair<double, double> bounds{-HUGE_VAL, HUGE_VAL};
  bool is_long_only = false;
  double cost = 0;
};

struct PortfolioCommand {
  Input input{};
  /// A saved model, in place of the input.
  std::filesystem::path model{};
  std::filesystem::path saved_model{};
  std::filesystem::path previous{};
  Trading trading{};
  std::filesystem::path output{};
  std::optional<Index> window{};
  std::optional<double> rows_per_year{};
  Estimator estimator{};
  RunOptions running{};
};

struct BacktestCommand {
  Input input{};
  /// An empty optional stands for equal weights.
  std::vector<std::optional<Method>> methods{Method::ipsn, Method::poet, Method::ledoit_wolf,
                                             Method::qis, std::nullopt};
  BacktestOptions options{};
  Trading trading{};
  std::optional<double> rows_per_year{};
  std::filesystem::path returns{};
  std::filesystem::path weights{};
  std::filesystem::path report{};
  Estimator estimator{};
  RunOptions running{};
};

struct RiskCommand {
  std::filesystem::path model{};
  std::filesystem::path weights{};
  std::filesystem::path benchmark{};
  double level = 0.99;
  RunOptions running{};
};

struct StudyCommand {
  StudyOptions options{};
  std::filesystem::path report{};
  RunOptions running{};
};

struct ExportCommand {
  std::filesystem::path model{};
  std::string what{};
  std::vector<std::string> columns{};
  /// The rows whose scores are wanted.
  Input input{};
  std::optional<double> fdr{};
  std::filesystem::path output{};
  RunOptions running{};
};

struct SimulateCommand {
  Design design{};
  std::filesystem::path output{};
  std::filesystem::path truth{};
  RunOptions running{};
};

struct InspectCommand {
  Input input{};
  RunOptions running{};
};

struct SelfTestCommand {
  RunOptions running{};
};

/// No command is to run, because help or a usage error has been printed.
struct Exit {
  int status = 0;
};

constexpr int kFailure = 1;
constexpr int kBadUsage = 2;

using Command =
    std::variant<Exit, FitCommand, ExportCommand, PortfolioCommand, BacktestCommand, RiskCommand,
                 InspectCommand, SimulateCommand, StudyCommand, SelfTestCommand>;

/// tailcov-mpi has only `fit`.
enum class Program : std::uint8_t { plain, mpi };

Command parse_arguments(int argc, const char* const* argv, Program program);

}  // namespace tailcov::cli
