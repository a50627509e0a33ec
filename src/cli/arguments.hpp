#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <variant>

#include "tailcov/tailcov.hpp"

namespace tailcov::cli {

/// The options that every command takes.
struct Running {
  Context::Settings settings{};
  bool quiet = false;
};

struct FitCommand {
  std::filesystem::path data{};
  std::filesystem::path output{};
  bool transpose = false;
  bool json = false;
  Options options{};
  Running running{};
};

struct ExportCommand {
  std::filesystem::path model{};
  std::string what{};
  std::filesystem::path output{};
  Running running{};
};

struct SimulateCommand {
  Design design{};
  std::filesystem::path output{};
  std::filesystem::path truth{};
  Running running{};
};

struct SelfTestCommand {
  Running running{};
};

/// There is nothing to run: help was printed, or a complaint about the usage.
struct Exit {
  int status = 0;
};

constexpr int kFailure = 1;
constexpr int kBadUsage = 2;

using Command = std::variant<Exit, FitCommand, ExportCommand, SimulateCommand, SelfTestCommand>;

Command parse_arguments(int argc, const char* const* argv);

}  // namespace tailcov::cli
