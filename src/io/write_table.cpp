#include <algorithm>
#include <array>
#include <charconv>
#include <string>
#include <vector>

#include "core/data/check_arguments.hpp"
#include "core/model/validate.hpp"
#include "io/files.hpp"
#include "io/npy/npy.hpp"
#include "io/write_pairs.hpp"
#include "linalg/sparse.hpp"
#include "tailcov/io.hpp"
#include "util/floating_point.hpp"
#include "util/strings.hpp"

namespace tailcov {

using namespace detail;

namespace {

// Appends the shortest text that reads back as the same number, and then the character `after`.
template <class Number>
void append(std::string& text, Number number, char after) {
  std::array<char, 32> digits{};
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  text += after;
}

// Appends a name as a CSV cell. It is quoted if it could be taken for several cells or a comment.
void append_name(std::string& text, std::string name) {
  if (looks_like_formula(name)) name.insert(name.begin(), '\'');
  if (name.find_first_of(",;\t\"\r\n") == std::string::npos && !name.starts_with('#') &&
      !name.starts_with('!')) {
    text += name;
  } else {
    // Within quotes, a quote is written twice.
    text += '"';
    for (const char character : name) text.append(character == '"' ? 2 : 1, character);
    text += '"';
  }
  text += ',';
}

void write_csv(OutputFile& file, const MatrixView& values, const Labels& labels) {
  std::string line;
  const auto end_line = [&] {
    if (!line.empty()) line.pop_back();
    file.write(line += '\n');
    line.clear();
  };
  if (!labels.columns.empty()) {
    if (!labels.rows.empty()) line = ",";
    for (const std::string& name : labels.columns) append_name(line, name);
    end_line();
  }
  for (Index i = 0; i < values.rows(); ++i) {
    if (!labels.rows.empty()) append_name(line, labels.rows[i]);
    for (Index j = 0; j < values.cols(); ++j) append(line, values(i, j), ',');
    end_line();
  }
}

void write_npy(OutputFile& file, const MatrixView& values, std::vector<Index> shape) {
  const bool by_column = values.order() == Order::column_major;
  file.write(
      encode_npy_header({.type = "<f8", .shape = std::move(shape), .fortran_order = by_column}));
  const MatrixView runs = by_column ? values : values.transposed();
  std::vector<double> run(runs.rows());
  for (Index j = 0; j < runs.cols() && !run.empty(); ++j) {
    for (Index i = 0; i < runs.rows(); ++i) run[i] = runs(i, j);
    file.write(raw_bytes<double>(run));
  }
}

void write_matrix_market(OutputFile& file, const MatrixView& values) {
  file.write(fmt::format("%%MatrixMarket matrix array real general\n{} {}\n", values.rows(),
                         values.cols()));
  for (Index j = 0; j < values.cols(); ++j) {
    std::string lines;
    for (Index i = 0; i < values.rows(); ++i) append(lines, values(i, j), '\n');
    file.write(lines);
  }
}

void write_dense(const std::filesystem::path& path, const MatrixView& values, const Labels& labels,
                 const std::vector<Index>& shape) {
  validate(labels, values.rows(), values.cols());
  if (values.space() != MemorySpace::host) throw ArgumentError("only host memory can be written");
  on_file(path, [&] {
    OutputFile file(path);
    if (path.extension() == ".csv") {
      write_csv(file, values, labels);
    } else if (path.extension() == ".npy") {
      write_npy(file, values, shape);
    } else if (path.extension() == ".mtx") {
      write_matrix_market(file, values);
    } else {
      throw FileError("the name must end in .csv, .npy or .mtx");
    }
    file.commit();
  });
}

}  // namespace

void write_table(const std::filesystem::path& path, const MatrixView& values,
                 const Labels& labels) {
  const DefaultFloatingPoint floating_point;
  write_dense(path, values, labels, {values.rows(), values.cols()});
}

void write_vector(const std::filesystem::path& path, std::span<const double> values,
                  const Labels& labels) {
  const DefaultFloatingPoint floating_point;
  write_dense(path, values, labels, {std::ssize(values)});
}

void detail::write_pairs(const std::filesystem::path& path, std::span<const ResidualPair> pairs,
                         const std::vector<std::string>& names,
                         const std::optional<std::vector<double>>& q_values) {
  if (path.extension() != ".csv") {
    Matrix table(std::ssize(pairs), q_values ? 4 : 3);
    for (Index k = 0; k < table.rows(); ++k) {
      table(k, 0) = to_double(pairs[k].first + 1);
      table(k, 1) = to_double(pairs[k].second + 1);
      table(k, 2) = pairs[k].correlation;
      if (q_values) table(k, 3) = (*q_values)[k];
    }
    write_table(path, table);
    return;
  }
  on_file(path, [&] {
    OutputFile file(path);
    file.write(q_values ? "first,second,correlation,q_value\n" : "first,second,correlation\n");
    for (Index k = 0; const auto& [first, second, correlation] : pairs) {
      std::string line;
      for (const Index j : {first, second})
        append_name(line, names.empty() ? std::to_string(j + 1) : names[j]);
      append(line, correlation, q_values ? ',' : '\n');
      if (q_values) append(line, (*q_values)[k++], '\n');
      file.write(line);
    }
    file.commit();
  });
}

void write_sparse(const std::filesystem::path& path, const SparseMatrix& matrix) {
  const DefaultFloatingPoint floating_point;
  validate(matrix);
  const Index size = size_of(matrix);
  const auto lower_end = [&](Index row) {
    const Index* columns = matrix.columns.data();
    return std::upper_bound(columns + matrix.row_starts[row], columns + matrix.row_starts[row + 1],
                            row) -
           columns;
  };
  Index entries = 0;
  for (Index row = 0; row < size; ++row) entries += lower_end(row) - matrix.row_starts[row];
  on_file(path, [&] {
    OutputFile file(path);
    file.write(fmt::format("%%MatrixMarket matrix coordinate real symmetric\n{} {} {}\n", size,
                           size, entries));
    for (Index row = 0; row < size; ++row) {
      std::string lines;
      for (Index at = matrix.row_starts[row], end = lower_end(row); at < end; ++at) {
        append(lines, row + 1, ' ');
        append(lines, matrix.columns[at] + 1, ' ');
        append(lines, matrix.values[at], '\n');
      }
      file.write(lines);
    }
    file.commit();
  });
}

}  // namespace tailcov
