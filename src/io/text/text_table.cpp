#include "io/text/text_table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/limits.hpp"
#include "io/text/row_reader.hpp"
#include "io/text/table_start.hpp"
#include "util/dates.hpp"

namespace tailcov::detail {
namespace {

// Walks through the file's lines, and decides of each whether it is a title, a header, a row, a
// footer, or the start of another table.
class TableReader {
 public:
  TableReader(Bytes& bytes, const ReadOptions& options)
      : runtime_(&bytes.runtime()), options_(&options), lines_(bytes, options.encoding) {}

  Frame read() && {
    if (lines_.front() == nullptr) throw FileError("it is empty");
    const std::string first = lines_.front()->text.substr(0, 4);
    if (first == "#1.2" || first == "#1.3") {
      read_gct();
    } else {
      read_plain();
    }
    finish();
    if (!dialect_.doubt.empty()) frame_.warnings.push_back(dialect_.doubt);
    if (dialect_.decimal == ',') frame_.notes.emplace_back("decimal commas");
    if (!lines_.encoding().empty()) frame_.notes.push_back("read as " + lines_.encoding());
    if (skipped_ > 0) frame_.notes.push_back("skipped " + counted(skipped_, "line") + " of text");
    return std::move(frame_);
  }

 private:
  // Reads any delimited text but GCT, including GEO's series matrix.
  void read_plain() {
    // Skip leading comments but for the last, which may be a header, as numpy.savetxt writes it.
    for (const auto& window = lines_.window();
         window.size() > 1 && is_comment(window[0].text) && is_comment(window[1].text);) {
      skip_title();
      if (window.size() < 2) lines_.window();
    }
    const std::string_view first = lines_.front()->text;
    const bool is_geo = first.starts_with("!series_matrix_table_begin");
    if (is_geo || first.starts_with("sep=")) skip_title();
    dialect_ = find_dialect(lines_.window(), *options_);

    Index table = 1;
    for (read_to_first_row(); table < options_->table; read_to_first_row(), ++table) {
      if (!consume_table(nullptr)) {
        throw FileError(
            fmt::format("`table` is {}, and it has {}", options_->table, counted(table, "table")));
      }
    }
    const std::string caption = caption_;
    RowReader rows = start_rows(0);
    bool more = consume_table(&rows);
    // Count the tables after this one, for the note. Their text does not count as skipped lines.
    for (const Index skipped = skipped_; more; skipped_ = skipped, ++table) {
      for (Index k = find_first_row(lines_, dialect_); k > 0; --k) lines_.pop();
      more = consume_table(nullptr);
    }
    if (table > 1) {
      frame_.notes.push_back(fmt::format("table {} of {}{}{} (`table` picks another)",
                                         options_->table, table, caption.empty() ? "" : ", ",
                                         caption));
    }
    frame_.has_variables_in_rows = is_geo;
    if (is_geo && !last_text_.starts_with("!series_matrix_table_end")) {
      throw FileError("it is cut short: the line !series_matrix_table_end is missing");
    }
  }

  // Reads a GCT file. Its second line has the numbers of genes and samples, and in version 1.3 also
  // those of the extra label columns and label lines.
  void read_gct() {
    lines_.pop();
    dialect_ = find_dialect(lines_.window(), *options_);
    Indices sizes{0, 0, 1, 0};
    const Row cells = lines_.front() != nullptr ? dialect_.split(*lines_.front()) : Row{};
    for (Index k = 0; k < std::min<Index>(std::max<Index>(count_filled(cells), 2), 4); ++k) {
      const double size = k < std::ssize(cells) ? dialect_.number(cells[k]).value_or(-1) : -1;
      if (std::isnan(size) || size < 0 || size > 1e15) {
        throw FileError("line 2 should hold the numbers of rows and columns, as GCT files do");
      }
      sizes[k] = static_cast<Index>(size);
    }
    lines_.pop();
    if (lines_.front() == nullptr) throw FileError("it is cut short before its header");
    width_ = std::ssize(dialect_.split(*lines_.front()));
    take_header();
    for (Index k = 0; k < sizes[3] && lines_.front() != nullptr; ++k) skip_title();
    RowReader rows = start_rows(1 + sizes[2]);
    consume_table(&rows);
    if (frame_.rows() != sizes[0] || frame_.cols() != sizes[1]) {
      throw FileError(
          fmt::format("it declares {} of {} and has {} of {}; it is cut short, or line 2 is wrong",
                      counted(sizes[0], "row"), counted(sizes[1], "sample"), grouped(frame_.rows()),
                      grouped(frame_.cols())));
    }
    frame_.has_variables_in_rows = true;
  }

  void skip_title() {
    const std::string_view text = lines_.front()->text;
    if (title_.size() < 4000) title_ += text.substr(0, 200);
    caption_ = in_quotes(trimmed(text.substr(0, text.find_last_not_of(",;\t ") + 1)));
    lines_.pop();
    ++skipped_;
  }

  // Skips the next table's titles and takes its header, which leaves the lines at its first row.
  void read_to_first_row() {
    frame_.header.clear();
    caption_.clear();
    const TableStart start = find_table_start(lines_, dialect_, *options_);
    width_ = start.width;
    if (!start.doubt.empty()) frame_.warnings = {start.doubt};
    for (Index k = 0; k < start.title_lines; ++k) skip_title();
    for (Index k = 0; k < start.header_lines; ++k) take_header();
  }

  void take_header() {
    const Line& line = *lines_.front();
    Names& names = frame_.header.emplace_back();
    for (const std::string_view cell : header_cells(line, dialect_))
      names.push_back(cell_text(cell));
    if (frame_.header.size() == 1) {
      header_line_ = line.number;
      header_text_ = line.text;
    }
    lines_.pop();
  }

  // The first `forced_labels` columns are labels, whatever they hold.
  RowReader start_rows(Index forced_labels) {
    const std::vector<Row> rows = sample_rows(lines_, dialect_, 0, width_);
    for (Names& names : frame_.header)
      fit_to_width(names, rows, width_, header_line_, dialect_, *options_);
    find_text_columns(*runtime_, frame_, rows, width_, forced_labels, dialect_, *options_);
    return {*runtime_, dialect_, *options_, frame_};
  }

  // Consumes the lines up to the end of the current table, and gives its rows to `rows` unless that
  // is null. Returns whether another table follows.
  bool consume_table(RowReader* rows) {
    Index slow_until = 0;
    while (const Line* line = lines_.front()) {
      if (rows != nullptr && line->number > slow_until) {
        slow_until = rows->read_plain_rows(lines_);
        continue;
      }
      if (!is_row(*line, dialect_)) {
        if (consume_text(rows)) return true;
        continue;
      }
      if (rows != nullptr && !rows->read_row(*line) && !is_comment(line->text) && !is_footer(*line))
        rows->reject(*line);
      lines_.pop();
    }
    return false;
  }

  // Handles a next line that is not a row. Returns true, consuming nothing, if it starts another
  // table. Otherwise it skips a comment, a repeated header or a footer, or throws.
  bool consume_text(RowReader* rows) {
    const Line& line = *lines_.front();
    const bool is_harmless = is_comment(line.text) || line.text == header_text_;
    if (!is_harmless) {
      const std::deque<Line>& window = lines_.window();
      const auto row =
          std::ranges::find_if(window, [&](const Line& each) { return is_row(each, dialect_); });
      const bool is_set_off = line.follows_blank || row - window.begin() > 1;
      const Row cells = dialect_.split(line);
      if (row == window.end() || is_footer(*row, true)) {
        // Only a footer is left. But a full line directly after the rows, from its first cell on,
        // is a row with a fault in it.
        if (rows != nullptr && !is_set_off && std::ssize(cells) == width_ && !cells[0].empty() &&
            count_filled(cells) > 1) {
          rows->reject(line);
        }
        for (Index count = std::max<Index>(row - window.begin(), 1); count > 1; --count)
          skip_text();
      } else if (is_set_off && (line.follows_blank || count_filled(dialect_.split(row[-1])) > 1)) {
        return true;
      } else if (rows != nullptr && rows->read_row(line)) {  // A label, and no values.
        lines_.pop();
        return false;
      } else if (rows != nullptr) {
        rows->reject(line);
      }
    }
    skip_text();
    return false;
  }

  void skip_text() {
    last_text_ = lines_.front()->text.substr(0, 100);
    lines_.pop();
    ++skipped_;
  }

  // Whether the rest of the file is a footer: remarks that may hold a number, such as "Source: X,
  // 2024", and no row of the table. If so, and `follows_text` is false, the line is counted as
  // skipped.
  bool is_footer(const Line& line, bool follows_text = false) {
    const auto is_remark = [&](const Line& each) {
      if (!is_row(each, dialect_)) return true;
      const Row cells = dialect_.split(each);
      if (is_one_of(lower_case(cells[0]), {"total", "sum", "mean", "average", "count"}))
        return true;
      const Index numbers = std::ranges::count_if(
          cells, [&](auto cell) { return !std::isnan(dialect_.number(cell).value_or(NAN)); });
      return !dialect_.number(cells[0]) && !is_date(cells[0]) && 2 * numbers < width_ &&
             (follows_text || line.follows_blank || cells[0].find_first_of(" :") < cells[0].size());
    };
    const std::deque<Line>& window = lines_.window();
    if (!lines_.ended() || !std::ranges::all_of(window, is_remark)) return false;
    skipped_ += follows_text ? 0 : 1;
    return true;
  }

  void finish() {
    if (frame_.rows() == 0) throw FileError("its table has no numbers");
    const std::shared_ptr<Values> values = frame_.stored.owned;
    values->mark_missing(options_->missing);
    // Kenneth French's data library marks missing values with -99.99 and -999. Its title says so,
    // or it has dates such as 192607 under an empty heading.
    const bool has_corner = !frame_.header.empty() && frame_.header.back()[0].empty();
    const std::string first = frame_.texts.empty() ? "" : frame_.texts[0].cells[0];
    if (title_.find("-99.99") != kNotFound ||
        (has_corner && count_digits(first) >= 6 && is_date(first)))
      values->mark_missing({"-99.99", "-999"});
    frame_.stored = Stored::of(values);
    frame_.describe = [header = header_line_](Index line, Index column) {
      return fmt::format("line {}, column {}", line == Frame::kLabel ? header : line, column + 1);
    };
    // Extra delimiters make columns with neither a name nor a value. Without a header, only the
    // last can be told from columns of missing data.
    const auto is_blank = [&](Index j) {
      Index t = 0;
      while (t < values->rows() && std::isnan(values->row(t)[j])) ++t;
      return t == values->rows() && std::ranges::all_of(frame_.header, [&](const Names& line) {
               return line[frame_.column_origins[j]].empty();
             });
    };
    Indices kept = all_indices(frame_.cols());
    if (!frame_.header.empty()) std::erase_if(kept, is_blank);
    while (!kept.empty() && is_blank(kept.back())) kept.pop_back();
    frame_.keep(all_indices(frame_.rows()), kept);
    if (!first.empty() && std::ranges::any_of(frame_.texts[0].cells, is_comment)) {
      frame_.warnings.emplace_back(
          "rows whose labels start with # are taken as data; a space after the # makes a comment");
    }
  }

  Runtime* runtime_;
  const ReadOptions* options_;
  Lines lines_;
  Dialect dialect_;
  Frame frame_;
  Index width_ = 0;

  // The header's first line, to recognise it if it is repeated among the rows.
  std::string header_text_;
  Index header_line_ = 0;
  // The start of the text above the first table.
  std::string title_;
  // The title line just above the current table.
  std::string caption_;
  std::string last_text_;
  Index skipped_ = 0;
};

}  // namespace

Frame read_text_table(Bytes& bytes, const ReadOptions& options) {
  return TableReader(bytes, options).read();
}

}  // namespace tailcov::detail
