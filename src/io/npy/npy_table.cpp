#include "io/npy/npy_table.hpp"

#include <algorithm>

#include "io/limits.hpp"
#include "io/npy/npy.hpp"
#include "io/npy/number_types.hpp"

namespace tailcov::detail {
namespace {

// Reads the array as `runs` rows of `length` doubles, in the file's order: for Fortran order, that
// is its transpose.
std::shared_ptr<Values> converted(Bytes& bytes, const NpyHeader& header, const NumberType& type,
                                  Index runs, Index length) {
  require_within_budget(bytes_of(runs, length), bytes.runtime().settings());
  auto values = std::make_shared<Values>(length);
  Index done = 0;
  for (std::string_view chunk; done < runs * length; bytes.skip(chunk.size())) {
    chunk = bytes.peek(type.bytes);
    const Index count = std::min(std::ssize(chunk) / type.bytes, runs * length - done);
    if (count == 0) break;
    chunk = chunk.substr(0, count * type.bytes);
    // Grow as the data arrives, so that a false header cannot make this allocate more than the file
    // holds.
    values->resize(ceil_div(done + count, length));
    type.widen(chunk, header.type[0] == '>', values->row(0) + done);
    done += count;
  }
  header.require_size(type.bytes, done * type.bytes + std::ssize(bytes.peek()));
  return values;
}

}  // namespace

Frame read_npy(Bytes& bytes, const std::vector<std::string>& missing) {
  const std::size_t start = npy_header_bytes(bytes.peek(kNpyPreambleBytes));
  const NpyHeader header = parse_npy_header(bytes.peek(start));
  bytes.skip(start);
  const NumberType& type = number_type(header.type);
  if (header.shape.empty() || header.shape.size() > 2) {
    throw FileError(fmt::format("it has {}; a table has rows and columns",
                                counted(std::ssize(header.shape), "dimension")));
  }
  Index runs = header.shape[0];
  Index length = header.shape.size() == 2 ? header.shape[1] : 1;
  if (runs == 0 || length == 0) throw FileError("it has no numbers");
  if (header.fortran_order) std::swap(runs, length);

  Stored stored;
  const Bytes::Mapping file = bytes.map();
  if (file.owner)
    header.require_size(type.bytes, std::ssize(file.bytes) - static_cast<Index>(start));
  if (file.owner && (header.type == "<f8" || header.type == "<f4") && start % sizeof(double) == 0 &&
      missing.empty()) {
    const void* values = file.bytes.data() + start;
    stored.view = {type.bytes == sizeof(double)
                       ? MatrixView::Pointer(static_cast<const double*>(values))
                       : MatrixView::Pointer(static_cast<const float*>(values)),
                   runs, length, Order::row_major};
    stored.storage = file.owner;
  } else {
    stored = Stored::of(converted(bytes, header, type, runs, length));
    stored.owned->mark_missing(missing);
  }
  if (header.fortran_order) stored.view = stored.view.transposed();
  return Frame::of_array(std::move(stored));
}

}  // namespace tailcov::detail
