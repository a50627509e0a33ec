#include "cli/common.hpp"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <utility>

#include "api/slow_fit.hpp"
#include "io/files.hpp"
#include "io/hdf5/hdf5_table.hpp"
#include "util/non_movable.hpp"
#include "util/sizes.hpp"
#include "util/text.hpp"

namespace tailcov::cli {

namespace fs = std::filesystem;

namespace {

using namespace detail;

// An output replaces the file that a link leads to. A file that its owner has made read-only is
// kept, even though the folder would allow the rename, and even from the superuser.
void require_writable(const fs::path& output) {
  const fs::path target = fs::weakly_canonical(fs::absolute(output));
  if (fs::is_directory(target)) throw FileError("it is a folder; name a file in it");
  if (!fs::is_directory(target.parent_path()) || access(target.parent_path().c_str(), W_OK) != 0)
    throw FileError("its folder does not exist, or cannot be written");
  if (!fs::exists(target)) return;
  if (!fs::is_regular_file(target)) throw FileError("it exists and is not a regular file");
  constexpr auto kAnyWrite =
      fs::perms::owner_write | fs::perms::group_write | fs::perms::others_write;
  if (access(target.c_str(), W_OK) != 0 ||
      (fs::status(target).permissions() & kAnyWrite) == fs::perms::none)
    throw FileError("it is read-only; make it writable, or name another file");
}

// Either file may be absent, and "-" is standard input.
bool is_same_file(const fs::path& output, const fs::path& other) {
  std::error_code absent;
  return fs::equivalent(output, other == "-" ? "/dev/stdin" : other, absent) ||
         fs::weakly_canonical(fs::absolute(output)) ==
             fs::weakly_canonical(fs::absolute(other), absent);
}

// One line on a terminal, shown once the work has taken half a second, and wiped at the end.
class ProgressLine : NonMovable {
 public:
  ~ProgressLine() {
    if (shown_) std::cerr << kWipe;
  }

  bool show(const Progress& progress) {
    shown_ = std::chrono::steady_clock::now() - start_ > std::chrono::milliseconds(500);
    if (shown_)
      std::cerr << fmt::format("{}{} {:.0f}%", kWipe, progress.step, 100 * progress.fraction);
    return true;
  }

 private:
  static constexpr const char* kWipe = "\r\033[K";
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool shown_ = false;
};

}  // namespace

int exit_status(const std::function<int()>& program) noexcept {
  // Ignore SIGXFSZ, so that exceeding a limit on file size gives a write error, as a full disk
  // does.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  skip_hdf5_cleanup();
  try {
    const int status = program();
    if (std::cout.rdbuf() != nullptr && !std::cout.flush()) {
      throw FileError("standard output cannot be written");
    }
    return status;
  } catch (const std::exception& error) {
    std::cerr << "tailcov: " << with_flags(error.what()) << '\n';
    return kFailure;
  }
}

Model read_model(const std::filesystem::path& path, const RunOptions& running) {
  return within_limits(running, 0,
                       [&](const Context& context) { return load_model(path, context); });
}

FinishedFrame read_input_frame(const Input& input, const RunOptions& running,
                               const Communicator& comm) {
  return within_limits(running, 0, [&](const Context& context) {
    return read_frames(input.files, input.options, context, input.other_formats, comm);
  });
}

Table announced(FinishedFrame read, const RunOptions& running) {
  if (read.frame.cols() == 1 && !read.is_share) {
    throw DataError(read.description +
                    "\nThat is too few columns, as a covariance needs two. Files that are named "
                    "together are joined by date, and 'tailcov inspect' shows what was left out.");
  }
  if (!running.quiet) {
    std::cerr << with_flags(read.description) << '\n';
    print_warnings(read.frame.warnings);
  }
  return std::move(read).table();
}

Table read_input(const Input& input, const RunOptions& running) {
  return announced(read_input_frame(input, running), running);
}

void warn_if_slow(const MatrixView& data, const Options& options, const RunOptions& running) {
  if (!running.quiet) print_warnings(slow_fit_warnings(data, options, Context(running.settings)));
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings)
    std::cerr << "warning: " << with_flags(warning) << '\n';
}

void write_page(const fs::path& path, Document page, const Table& input) {
  page.facts.insert(page.facts.begin(), {"Input", input.description});
  page.warnings.insert(page.warnings.begin(), input.warnings.begin(), input.warnings.end());
  for (auto& [heading, text] : page.facts) text = with_flags(text);
  for (std::string& warning : page.warnings) warning = with_flags(warning);
  write_html(path, page);
}

std::int64_t bytes_held_by(const Table& table) {
  const Index cells = table.values.rows() * table.values.cols();
  return std::holds_alternative<const float*>(table.values.data()) ? bytes_of<float>(cells)
                                                                   : bytes_of(cells);
}

std::vector<std::string> numbered(const char* stem, Index count) {
  std::vector<std::string> names;
  for (Index k = 1; k <= count; ++k) names.push_back(stem + std::to_string(k));
  return names;
}

Labels labels_with_header(const std::vector<std::string>& rows, std::vector<std::string> columns) {
  return rows.empty() ? Labels{} : Labels{.rows = rows, .columns = std::move(columns)};
}

void check_outputs(std::vector<fs::path> outputs, const std::vector<fs::path>& inputs) {
  std::erase(outputs, fs::path());
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    on_file(*output, [&] {
      require_writable(*output);
      const auto is_same = [&](const fs::path& other) { return is_same_file(*output, other); };
      if (std::ranges::any_of(inputs, is_same))
        throw FileError("the output would replace the input");
      if (std::any_of(outputs.begin(), output, is_same))
        throw FileError("two outputs have this name; give each its own");
    });
  }
}

void run_within_limits(const RunOptions& running, std::int64_t input_bytes,
                       const std::function<void(const Context&)>& work) {
  constexpr std::int64_t kProgramBytes = 16'000'000;
  Context::Settings settings = Context(running.settings).settings();
  const std::int64_t budget = settings.memory_budget;
  const std::int64_t taken = kProgramBytes + input_bytes;
  settings.memory_budget = std::max<std::int64_t>(budget - taken, 1);
  ProgressLine line;
  if (!running.quiet && isatty(STDERR_FILENO) != 0) {
    settings.progress = [&](const Progress& progress) { return line.show(progress); };
  }
  try {
    work(Context(settings));
  } catch (const MemoryError& error) {
    if (error.space() == MemorySpace::device) {
      throw MemoryError(fmt::format("{}; see --device-memory, or use --backend cpu", error.what()),
                        error.needed_bytes(), error.space());
    }
    if (error.needed_bytes() <= settings.memory_budget) throw;
    throw MemoryError(
        fmt::format("this needs at least {} of memory, and the budget (--memory) is {}",
                    byte_size(error.needed_bytes() + taken), byte_size(budget)),
        error.needed_bytes() + taken);
  }
}

}  // namespace tailcov::cli
