#include <csignal>
#include <exception>
#include <iostream>
#include <variant>

#include "cli/commands.hpp"

namespace {

using namespace tailcov::cli;

int status_of(const Exit& exit) { return exit.status; }

int status_of(const auto& command) {
  run(command);
  if (!std::cout.flush()) throw tailcov::FileError("standard output cannot be written");
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  // A limit on the size of files then gives an error, as a full disk does.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  try {
    return std::visit([](const auto& command) { return status_of(command); },
                      parse_arguments(argc, argv));
  } catch (const std::exception& error) {
    std::cerr << "tailcov: " << error.what() << '\n';
    return kFailure;
  }
}
