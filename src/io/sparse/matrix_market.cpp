#include "io/sparse/matrix_market.hpp"

#include <array>

#include "io/sparse/dense_sum.hpp"
#include "io/text/dialect.hpp"

namespace tailcov::detail {
namespace {

constexpr std::string_view kBanner = "%%matrixmarket";

// What the first line declares, as in "%%MatrixMarket matrix coordinate real general".
struct Banner {
  explicit Banner(const Line& line) {
    const Line lower{.text = lower_case(line.text), .number = 1, .follows_blank = false};
    const Row words = Dialect{.delimiter = ' '}.split(lower);
    if (words.size() != 5 || words[1] != "matrix" ||
        !is_one_of(words[2], {"coordinate", "array"}) ||
        !is_one_of(words[3], {"real", "double", "integer", "unsigned-integer", "pattern"}) ||
        !is_one_of(words[4], {"general", "symmetric", "skew-symmetric"})) {
      throw FileError(fmt::format("its first line is {}, and tailcov reads only real matrices",
                                  in_quotes(line.text)));
    }
    has_indices = words[2] == "coordinate";
    has_values = words[3] != "pattern" || !has_indices;
    if (words[4] != "general") mirror = words[4] == "symmetric" ? 1 : -1;
  }

  bool has_indices = false;
  bool has_values = false;
  // The factor between an entry and the one opposite it that the file leaves out, or 0.
  double mirror = 0;
};

// Consumes any comments, and returns the next line, or null.
const Line* next_line(Lines& lines) {
  while (lines.front() != nullptr && lines.front()->text.starts_with('%')) lines.pop();
  return lines.front();
}

// Consumes the next line that is no comment, which must have `count` numbers. Those after them
// are 1.
std::array<double, 3> next_numbers(Lines& lines, std::size_t count) {
  const Line* line = next_line(lines);
  if (line == nullptr) throw FileError("it is cut short: it has fewer entries than it declares");
  const Dialect dialect{.delimiter = ' '};
  Cells cells(line->text, dialect);
  std::array<double, 3> numbers{1, 1, 1};
  std::size_t found = 0;
  while (found < count && !cells.done() && cells.next_number(numbers[found])) ++found;
  if (found < count || !cells.done()) {
    throw FileError(fmt::format("line {} is {}, and should be {}", line->number,
                                in_quotes(line->text),
                                counted(static_cast<Index>(count), "number")));
  }
  lines.pop();
  return numbers;
}

Frame read_entries(Bytes& bytes, const std::vector<std::string>& missing) {
  Lines lines(bytes, "");
  const Banner banner(*lines.front());
  const auto [rows, cols, entries] = next_numbers(lines, banner.has_indices ? 3 : 2);
  DenseSum sum(rows, cols, bytes.runtime().settings());
  const auto add = [&](double i, double j, double value) {
    if (!sum.add(i, j, value) ||
        (banner.mirror != 0 && i != j && !sum.add(j, i, banner.mirror * value))) {
      throw FileError(fmt::format("it has an entry at row {:g}, column {:g}, outside of its size",
                                  i + 1, j + 1));
    }
  };
  for (Index k = 0; banner.has_indices && to_double(k) < entries; ++k) {
    const auto [row, col, value] = next_numbers(lines, banner.has_values ? 3 : 2);
    add(row - 1, col - 1, value);
  }
  // An array lists its columns in turn, and only their lower parts if it is symmetric.
  for (Index col = 0; !banner.has_indices && to_double(col) < cols; ++col) {
    const Index first = banner.mirror == 0 ? 0 : col + (banner.mirror < 0 ? 1 : 0);
    for (Index row = first; to_double(row) < rows; ++row)
      add(to_double(row), to_double(col), next_numbers(lines, 1)[0]);
  }
  if (const Line* line = next_line(lines))
    throw FileError(fmt::format("line {} is beyond the entries that it declares", line->number));
  return std::move(sum).frame(missing);
}

// A column of the first of these lists that exists, or its last if it has fewer; or nothing. A line
// of features has an identifier, a symbol and a type, and a line of barcodes one cell.
Names column_beside(const std::string& prefix, std::initializer_list<const char*> lists,
                    std::size_t column, Index count, Runtime& runtime) {
  for (const char* list : lists) {
    for (const char* ending : {".tsv", ".tsv.gz"}) {
      const std::filesystem::path path = prefix + list + ending;
      if (!std::filesystem::exists(path)) continue;
      return on_file(path, [&] {
        Bytes bytes(path, runtime);
        std::vector<std::string> names;
        for (Lines lines(bytes, ""); lines.front() != nullptr; lines.pop()) {
          const Row cells = Dialect{.delimiter = '\t'}.split(*lines.front());
          names.push_back(cell_text(cells[std::min(column, cells.size() - 1)]));
        }
        if (std::ssize(names) == count) return names;
        throw FileError(
            fmt::format("it has {}, and the matrix needs {}; correct it, or move it away",
                        counted(std::ssize(names), "name"), grouped(count)));
      });
    }
  }
  return {};
}

}  // namespace

bool is_matrix_market(Bytes& bytes) {
  return lower_case(bytes.peek(kBanner.size()).substr(0, kBanner.size())) == kBanner;
}

Frame read_matrix_market(Bytes& bytes, const std::filesystem::path& path,
                         const std::vector<std::string>& missing) {
  Frame frame = read_entries(bytes, missing);
  const std::size_t end = path.filename().string().rfind("matrix.mtx");
  if (end == kNotFound) return frame;
  const std::string prefix = path.parent_path() / path.filename().string().substr(0, end);
  Labels& labels = frame.labels;
  labels.rows = column_beside(prefix, {"features", "genes"}, 1, frame.rows(), bytes.runtime());
  if (Names types = column_beside(prefix, {"features"}, 2, frame.rows(), bytes.runtime());
      !types.empty())
    frame.texts.push_back({.origin = 0, .heading = "feature_type", .cells = std::move(types)});
  labels.columns = column_beside(prefix, {"barcodes"}, 0, frame.cols(), bytes.runtime());
  frame.has_variables_in_rows = !labels.rows.empty() || !labels.columns.empty();
  if (frame.has_variables_in_rows) frame.notes.emplace_back("names from the lists beside it");
  return frame;
}

}  // namespace tailcov::detail
