#pragma once

// What is done to a frame of any format: its rows' order, the caller's choices, prices.

#include <span>

#include "io/frame.hpp"

namespace tailcov::detail {

/// If the rows' labels are dates, spells them as ISO does and puts them in order. Dates with no
/// value at all, which is how some sources list holidays, go.
void order_by_date(Frame& frame, const ReadOptions& options);

void require_dates(const Frame& frame, const char* purpose);
void require_distinct_names(const Frame& frame);
void select_dates(Frame& frame, const ReadOptions& options);
void select_columns(Frame& frame, const std::vector<std::string>& wanted);

/// A row for each date that any of them has.
Frame joined(std::span<const Frame> frames, const Context::Settings& settings);

/// Makes returns of prices if the options ask for it, and warns if they seem to be wrong.
void settle_prices(Frame& frame, const ReadOptions& options);

void drop_missing(Frame& frame, DropMissing what);

}  // namespace tailcov::detail
