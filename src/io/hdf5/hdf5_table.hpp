#pragma once

// Tables in HDF5 files: a plain dataset, AnnData's h5ad, 10x Genomics' .h5 and NetCDF-4.

#include <filesystem>

#include "io/bytes.hpp"
#include "io/frame.hpp"

namespace tailcov::detail {

/// The signature is at the start, or after a user's block of 512 bytes times a power of two.
inline bool is_hdf5(Bytes& bytes) {
  const std::string_view head = bytes.peek(4104);
  for (std::size_t at = 0; at <= 4096 && at < head.size(); at = at == 0 ? 512 : 2 * at) {
    if (head.substr(at).starts_with("\x89HDF\r\n")) return true;
  }
  return false;
}

/// For a program that only reads HDF5: spares libhdf5 its tidying up at exit, which prints pages of
/// complaints once it has met a damaged file.
void skip_hdf5_cleanup();

/// Reads the names of the dataset that the options choose, and leaves its values to
/// `Frame::read_values`, which needs the runtime of `bytes`. Without libhdf5 it throws `FileError`.
Frame read_hdf5(const Bytes& bytes, const std::filesystem::path& path, const ReadOptions& options);

}  // namespace tailcov::detail
