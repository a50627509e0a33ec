#include "io/hdf5/hdf5_table.hpp"

namespace tailcov::detail {

void skip_hdf5_cleanup() {}

Frame read_hdf5(const Bytes& /*bytes*/, const std::filesystem::path& /*path*/,
                const ReadOptions& /*options*/) {
  throw FileError(
      "it is HDF5, and this tailcov was built without libhdf5; run scripts/setup, and build again");
}

}  // namespace tailcov::detail
