#pragma once

#include "io/bytes.hpp"
#include "io/frame.hpp"

namespace tailcov::detail {

/// Finds one table in delimited text, among titles, footers and other tables, and parses its cells.
/// The frame has the table's header and text columns, and no labels yet.
Frame read_text_table(Bytes& bytes, const ReadOptions& options);

}  // namespace tailcov::detail
