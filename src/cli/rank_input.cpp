#include "cli/rank_input.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cli/common.hpp"
#include "core/backend/column_profile.hpp"
#include "io/files.hpp"
#include "io/mapping.hpp"
#include "linalg/dense.hpp"
#include "mpi/agreement.hpp"

namespace tailcov::cli {
namespace {

using namespace detail;

// Calls work(first row, first column, block) for blocks of the values that each lie within about
// 8 MB of memory. A mapped file has only one of them resident at a time.
template <class Work>
void for_pieces(const Table& table, const MatrixView& values, Work work) {
  const bool by_rows = values.order() == Order::row_major;
  const Index lines = by_rows ? values.rows() : values.cols();
  const Index step = ceil_div(Index{1} << 20, std::max<Index>(values.stride(), 1));
  for (Index first = 0; first < lines; first += step) {
    const Index count = std::min(step, lines - first);
    if (by_rows) {
      work(first, 0, values.block(first, 0, count, values.cols()));
    } else {
      work(0, first, values.block(0, first, values.rows(), count));
    }
    release_pages(table.storage);
  }
}

std::string as_checksum(std::uint64_t hash) { return fmt::format("checksum {:016x}", hash); }

std::string checksum_of(const std::vector<std::string>& names) {
  std::uint64_t hash = 0;
  for (const std::string& name : names) hash = mix_bits(hash + std::hash<std::string>{}(name));
  return as_checksum(hash);
}

std::string checksum_of_values(const Table& table) {
  std::uint64_t hash = 0;
  for_pieces(table, table.values, [&](Index row, Index col, const MatrixView& piece) {
    const bool by_rows = piece.order() == Order::row_major;
    for (Index line = 0; line < (by_rows ? piece.rows() : piece.cols()); ++line) {
      for (Index k = 0; k < (by_rows ? piece.cols() : piece.rows()); ++k) {
        const Index t = by_rows ? line : k;
        const Index j = by_rows ? k : line;
        if (const double value = piece(t, j); !std::isnan(value))
          hash += fingerprint_of(value, (col + j) * table.values.rows() + row + t);
      }
    }
  });
  return as_checksum(hash);
}

std::string checksum_of_bytes(const std::filesystem::path& path) {
  const FileHandle file = on_file(path, [&] { return open_file(path, "rbe"); });
  std::string piece(1 << 20, '\0');
  std::uint64_t hash = 0;
  while (std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
    const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get());
    hash = mix_bits(hash + std::hash<std::string_view>{}({piece.data(), count}));
  }
  return as_checksum(hash);
}

// A file on a shared file system has the same inode, size and time on every node. The result is
// empty for a pipe.
std::string identity_of(const Input& input) {
  std::string text;
  for (const std::filesystem::path& file : input.files) {
    struct stat status {};
    if (file == "-" || stat(file.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return "";
    text += fmt::format("{} {} {}.{};", status.st_ino, status.st_size, status.st_ctim.tv_sec,
                        status.st_ctim.tv_nsec);
  }
  return text;
}

}  // namespace

void require_same_table(const Communicator& comm, const Input& input, const Table& table,
                        bool is_share) {
  if (!is_share) {
    require_same(comm, "the shape of the data that they read",
                 fmt::format("{} x {}", table.values.rows(), table.values.cols()));
    require_same(comm, "the columns' names that they read", checksum_of(table.labels.columns));
  }
  require_same(comm, "the rows' names that they read", checksum_of(table.labels.rows));
  // Other options could make other values of one file, but only of one that is read whole anyway.
  const std::string own = is_share || is_mapped(table.storage) ? identity_of(input) : "";
  const std::vector<std::string> all = comm.allgatherv(std::vector{own});
  if (comm.is_single_rank() || (!all[0].empty() && std::ranges::count(all, all[0]) == comm.size()))
    return;
  require_same(comm, "the values that they read",
               is_share ? checksum_of_bytes(input.files[0]) : checksum_of_values(table));
}

Table own_columns(const Communicator& comm, const Table& table, const RunOptions& running) {
  const Index rows = table.values.rows();
  const Index first = table.values.cols() * comm.rank() / comm.size();
  const Index end = table.values.cols() * (comm.rank() + 1) / comm.size();
  Table own{.labels = {.rows = table.labels.rows}};
  if (const std::vector<std::string>& names = table.labels.columns; !names.empty())
    own.labels.columns.assign(names.begin() + first, names.begin() + end);
  const std::int64_t held = is_mapped(table.storage) ? 0 : bytes_held_by(table);
  run_within_limits(running, held, [&](const Context& context) {
    with_runtime(context, [&](Runtime& runtime) {
      runtime.budget().require(bytes_of(rows, end - first));
      const std::shared_ptr<void> memory = allocate_host(bytes_of(rows, end - first));
      const Block copy{static_cast<double*>(memory.get()), rows, end - first, rows};
      for_pieces(table, table.values.block(0, first, rows, end - first),
                 [&](Index row, Index col, const MatrixView& piece) {
                   dense::copy(runtime, piece, copy.block(row, col, piece.rows(), piece.cols()));
                 });
      own.values = dense::view(copy);
      own.storage = memory;
    });
  });
  return own;
}

}  // namespace tailcov::cli
