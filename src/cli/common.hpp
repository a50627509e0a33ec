#pragma once

// What the commands share: reading their input, keeping within --memory, and printing.

#include <functional>
#include <iostream>

#include "cli/arguments.hpp"
#include "cli/flags.hpp"
#include "io/report/document.hpp"
#include "io/report/json.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"

namespace tailcov::cli {

/// The body of `main`. Returns the status that `program` returns; if that throws, prints the
/// message and returns `kFailure`.
int exit_status(const std::function<int()>& program) noexcept;

/// Reads the input files, as `read_frames` does.
detail::FinishedFrame read_input_frame(const Input& input, const RunOptions& running,
                                       const detail::Communicator& comm = {});
/// Prints the reader's description and warnings unless --quiet is set, and gives its table.
Table announced(detail::FinishedFrame read, const RunOptions& running);
/// Does both.
Table read_input(const Input& input, const RunOptions& running);

Model read_model(const std::filesystem::path& path, const RunOptions& running);

/// Names --kendall-block if a fit of the data will take over a minute without it.
void warn_if_slow(const MatrixView& data, const Options& options, const RunOptions& running);

std::int64_t bytes_held_by(const Table& table);

/// "v1", "v2" and so on, for the stem "v".
std::vector<std::string> numbered(const char* stem, Index count);

/// The labels for an output table. If the rows have no names, the header is left out too, so that
/// the file is plain numbers.
Labels labels_with_header(const std::vector<std::string>& rows, std::vector<std::string> columns);

/// Throws `FileError` if an output cannot be written, or would replace an input or another output.
/// Empty paths are skipped. Call it first, so that a mistyped path is not found only after a long
/// fit.
void check_outputs(std::vector<std::filesystem::path> outputs,
                   const std::vector<std::filesystem::path>& inputs = {});

/// Runs work(context), showing progress on a terminal. --memory covers the whole process, so the
/// context's budget is what remains after the program itself and `input_bytes`.
void run_within_limits(const RunOptions& running, std::int64_t input_bytes,
                       const std::function<void(const Context&)>& work);

/// `run_within_limits`, for work that returns a value.
template <class Work>
auto within_limits(const RunOptions& running, std::int64_t input_bytes, Work work) {
  std::unique_ptr<std::invoke_result_t<Work, const Context&>> result;
  run_within_limits(running, input_bytes, [&](const Context& context) {
    result = std::make_unique<typename decltype(result)::element_type>(work(context));
  });
  return std::move(*result);
}

void print_warnings(const std::vector<std::string>& warnings);

/// Writes the page, with the reader's description and warnings at its top.
void write_page(const std::filesystem::path& path, detail::Document page, const Table& input);

/// Prints a result as the options ask, and then its warnings. JSON has those of the input too.
template <class... Result>
void print(const RunOptions& running, const Table& input, const std::vector<std::string>& warnings,
           const Result&... result) {
  if (running.json)
    std::cout << with_flags(detail::with_input(summary_json(result...), input)) << '\n';
  if (running.quiet) return;
  if (!running.json) std::cout << with_flags(summary_text(result...)) << std::flush;
  print_warnings(warnings);
}

}  // namespace tailcov::cli
