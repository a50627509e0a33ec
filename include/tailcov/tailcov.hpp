#pragma once

/// @file
/// Includes the whole C++ API, except for files (tailcov/io.hpp), reports (tailcov/report.hpp) and
/// MPI (tailcov/mpi.hpp).

#include "tailcov/context.hpp"
#include "tailcov/error.hpp"
#include "tailcov/fit.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/optimize.hpp"
#include "tailcov/options.hpp"
#include "tailcov/portfolio.hpp"
#include "tailcov/risk.hpp"
#include "tailcov/selftest.hpp"
#include "tailcov/simulate.hpp"
#include "tailcov/statistics.hpp"
#include "tailcov/study.hpp"
#include "tailcov/summary.hpp"
#include "tailcov/version.h"
