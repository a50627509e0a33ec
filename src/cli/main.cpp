#include "cli/commands.hpp"

int main(int argc, char** argv) { return tailcov::cli::run_command(argc, argv); }
