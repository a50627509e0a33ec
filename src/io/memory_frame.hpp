#pragma once

// The table layer for a data frame that a program passes straight to a fit. Its layouts and dates
// mean what they do in a file. But such a call has no options for reading, so where a file would be
// refused, the frame is taken as it stands, with a warning.

#include <cstdint>

#include "io/frame.hpp"

namespace tailcov::detail {

/// Before `apply_layout`, makes text columns of the numbers that identify the rows. The text reader
/// does that as it parses, and so keeps their spelling.
void set_keys_apart(Frame& frame, const ReadOptions& options);

enum class Purpose : std::uint8_t { fit, portfolio, prices };

struct Arrangement {
  /// Its rows are the source's, unless it is reshaped: pivoted, or joined by date.
  Frame frame;
  bool is_reshaped = false;
  /// The rows in order of time, and their dates in that order, if those are sure.
  Indices order{};
  Names dates{};
};

/// Throws `DataError` if prices repeat a date, or a long table is unclear and is not for a fit.
Arrangement arrange_in_memory(const Frame& source, Purpose purpose,
                              const Context::Settings& settings);

}  // namespace tailcov::detail
