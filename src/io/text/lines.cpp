#include "io/text/lines.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <utility>

#include "io/limits.hpp"
#include "io/unicode.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

using namespace std::string_view_literals;

std::shared_ptr<void> converter_from(const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (std::bit_cast<std::intptr_t>(converter) == -1) {
    throw ArgumentError(
        fmt::format("the encoding '{}' is unknown; 'iconv -l' lists them", encoding));
  }
  return {converter, iconv_close};
}

// Converts as much of `from` as it can, and leaves the rest there.
std::string convert(void* converter, std::string_view& from) {
  std::string text(4 * from.size(), '\0');
  char* in = const_cast<char*>(from.data());  // NOLINT(*-const-cast): iconv only reads it.
  char* out = text.data();
  std::size_t in_left = from.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  from.remove_prefix(from.size() - in_left);
  text.resize(text.size() - out_left);
  return text;
}

// Detects UTF-16 or UTF-32 by a byte-order mark, which it consumes, or UTF-16 by the zero high
// bytes of ASCII characters. Returns "" for any other encoding.
std::string wide_encoding(Bytes& bytes) {
  constexpr std::array kMarks{std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                              std::pair{"\0\0\xFE\xFF"sv, "UTF-32BE"},
                              std::pair{"\xFF\xFE"sv, "UTF-16LE"},
                              std::pair{"\xFE\xFF"sv, "UTF-16BE"}, std::pair{"\xEF\xBB\xBF"sv, ""}};
  const std::string_view head = bytes.peek(256).substr(0, 256);
  for (const auto& [mark, name] : kMarks) {
    if (!head.starts_with(mark)) continue;
    bytes.skip(mark.size());
    return name;
  }
  std::array<std::size_t, 2> zeros{};
  for (std::size_t at = 0; at < head.size(); ++at) zeros.at(at % 2) += head[at] == '\0' ? 1 : 0;
  if (std::ranges::min(zeros) > 0 || std::ranges::max(zeros) <= head.size() / 4) return {};
  return zeros[0] == 0 ? "UTF-16LE" : "UTF-16BE";
}

// Whether the text ends inside a quoted cell, given whether it starts `inside` one. Only a quote at
// the start of a cell opens one.
bool ends_inside_quotes(std::string_view text, bool inside) {
  for (std::size_t at = text.find('"'); at != kNotFound; at = text.find('"', at + 1)) {
    if (!inside) {
      inside = at == 0 || ",;\t"sv.find(text[at - 1]) != kNotFound;
    } else if (text.substr(at).starts_with("\"\"")) {
      ++at;
    } else {
      inside = false;
    }
  }
  return inside;
}

}  // namespace

Lines::Lines(Bytes& bytes, const std::string& code_page)
    : bytes_(&bytes),
      code_page_(code_page.empty() ? "Windows-1252" : code_page),
      encoding_(wide_encoding(bytes)),
      from_wide_(encoding_.empty() ? nullptr : converter_from(encoding_)),
      from_code_page_(code_page.empty() ? nullptr : converter_from(code_page)) {}

const Line* Lines::front() {
  if (window_.empty()) read_line();
  return window_.empty() ? nullptr : &window_.front();
}

const std::deque<Line>& Lines::window() {
  if (window_.size() > 500) return window_;
  std::size_t bytes = 0;
  for (const Line& line : window_) bytes += line.text.size();
  while (!ended_ && window_.size() < 1000 && (window_.size() < 5 || bytes < 4'000'000)) {
    read_line();
    bytes += ended_ ? 0 : window_.back().text.size();
  }
  return window_;
}

void Lines::read_line() {
  Line line{.text = {}, .number = 0, .follows_blank = false};
  for (;; line.follows_blank = true) {
    line.text.clear();
    if (!append_line(line.text)) {
      ended_ = true;
      return;
    }
    if (line.text.find_first_not_of(" \t,;\"\x1A") != kNotFound) break;
  }
  line.number = number_;
  // A quoted name may go on over a few lines.
  bool inside = !line.text.starts_with('#') && ends_inside_quotes(line.text, false);
  for (std::size_t end = line.text.size(); inside; end = line.text.size()) {
    line.text += ' ';
    if (number_ - line.number > 100 || !append_line(line.text)) {
      throw FileError(fmt::format("line {} has a quote that is never closed", line.number));
    }
    inside = ends_inside_quotes(std::string_view(line.text).substr(end), true);
  }
  if (!is_utf8(line.text)) {
    encoding_ = code_page_;
    if (!from_code_page_) from_code_page_ = converter_from(code_page_);
    std::string_view rest = line.text;
    std::string converted = convert(from_code_page_.get(), rest);
    if (!rest.empty()) {
      throw FileError(fmt::format(
          "line {} is neither UTF-8 nor {}; if it is text, name its encoding with `encoding`",
          line.number, code_page_));
    }
    line.text = std::move(converted);
  }
  window_.push_back(std::move(line));
}

bool Lines::append_line(std::string& line) {
  if (at_ == text_.size() && !refill()) return false;
  ++number_;
  do {
    const std::size_t end = std::min(text_.find('\n', at_), text_.size());
    if (line.size() + (end - at_) > kMaxLineBytes) {
      throw FileError(
          fmt::format("line {} is longer than the limit of {}; save such wide data as .npy",
                      number_, byte_size(kMaxLineBytes)));
    }
    line.append(text_, at_, end - at_);
    at_ = std::min(end + 1, text_.size());
    if (end < text_.size()) break;
  } while (refill());
  return true;
}

// Decodes the next chunk of bytes into `text_`, with every CRLF and CR replaced by LF. False at the
// end of the file.
bool Lines::refill() {
  at_ = 0;
  for (text_.clear(); text_.empty();) {
    const std::string_view chunk = bytes_->peek(4);
    if (chunk.empty()) return false;
    std::string_view rest = from_wide_ ? chunk : std::string_view{};
    if (from_wide_) {
      text_ = convert(from_wide_.get(), rest);
    } else {
      text_ = chunk;
    }
    if (rest.size() == chunk.size())
      throw FileError(fmt::format("its {} text is damaged", encoding_));
    bytes_->skip(chunk.size() - rest.size());
    if (text_.find('\0') != kNotFound) {
      throw FileError(
          "it is neither text nor .npy nor HDF5; save the data as CSV, or with numpy.save");
    }
    if (!after_return_ && text_.find('\r') == kNotFound) break;
    std::size_t kept = 0;
    for (const char character : text_) {
      const bool ends_pair = std::exchange(after_return_, character == '\r') && character == '\n';
      if (!ends_pair) text_[kept++] = after_return_ ? '\n' : character;
    }
    text_.resize(kept);
  }
  return true;
}

}  // namespace tailcov::detail
