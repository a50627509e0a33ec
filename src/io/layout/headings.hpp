#pragma once

// What a heading says of its column. A series, such as one stock, may have several values on each
// date: its open, its close, its volume and so on. These are its fields, and the reader keeps one.

#include <span>
#include <string_view>

#include "io/frame.hpp"

namespace tailcov::detail {

/// A heading's letters and digits in lower case, so that "Adj. Close" and "<ADJCLOSE>" are equal.
std::string plain_word(std::string_view heading);
/// A heading's words in lower case. They end at anything but a letter or a digit, and where a
/// capital follows a small letter.
Names words_of(std::string_view heading);

/// Whether the heading is "date" or the like; whether it has such a word, as "open_time" does.
bool names_time(std::string_view heading);
bool mentions_time(std::string_view heading);
/// Whether it is "ticker" or the like, which says whose values a line of a long table has.
bool names_series(std::string_view heading);
/// Whether it is "id", "gene" or the like.
bool names_identifiers(std::string_view heading);
/// Whether it names a closing price; that, or an open, high, low or volume; a return.
bool is_price(std::string_view heading);
bool is_quote(std::string_view heading);
bool is_return(std::string_view heading);
/// A field's plain word without what sources add to it: "Close Price" and "PX_CLOSE" give "close".
std::string field_word(std::string_view heading);

/// The position of the field that --field names, or else of the best return if one is wanted, or of
/// the best price, or of the only field. -1 if there is none.
Index choose_field(const Names& fields, bool wants_return, const ReadOptions& options);
/// Throws a `FileError` that lists the fields, and asks for --field.
[[noreturn]] void ask_for_field(const Names& fields);

/// Whether a column of numbers identifies its rows and is not data: its heading must say so, and a
/// sample of its cells agree. The heading is null if the table has no header.
bool are_keys(const std::string* heading, bool is_first, std::span<const double> sample,
              const ReadOptions& options);
/// Whether three or more values all rise or all fall, but for ties.
bool are_monotone(std::span<const double> values);
/// Whether the values count the rows, or are times such as 20240131 or 1706659200.
bool look_like_keys(bool is_first, std::span<const double> sample);

}  // namespace tailcov::detail
