#pragma once

// The names of a matrix's rows and columns, by the conventions of the programs that write HDF5.

#include "io/hdf5/object.hpp"

namespace tailcov::detail::hdf5 {

/// The index of one of AnnData's data frames, such as "obs", or none if the file lacks it.
Names anndata_index(const Object& root, const std::string& data_frame);

/// Whether this axis of a dataset has a dimension scale whose units are "days since ..." or the
/// like.
bool is_time_axis(const Object& dataset, Index axis);

/// The names of the cells of a dataset's axes from `first` to `end`, by its dimension scales, which
/// are NetCDF's coordinates. Times become dates, and a grid's cells "lat=50.5 lon=10".
Names coordinates(const Object& dataset, Index first, Index end);

/// The names for one axis of a plain matrix at `path`, from a list of its length among the matrix's
/// attributes or beside it. The list's own name must say which axis it is for, unless it is the
/// only list of text that fits only this one.
Names names_beside(const Object& root, const std::string& path, const Object& matrix, Index axis);

}  // namespace tailcov::detail::hdf5
