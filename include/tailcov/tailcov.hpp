#pragma once

// All of the library `tailcov::tailcov`. Files are in tailcov/io.hpp.

#include "tailcov/context.hpp"
#include "tailcov/error.hpp"
#include "tailcov/fit.hpp"
#include "tailcov/matrix.hpp"
#include "tailcov/model.hpp"
#include "tailcov/options.hpp"
#include "tailcov/selftest.hpp"
#include "tailcov/simulate.hpp"
#include "tailcov/statistics.hpp"
#include "tailcov/summary.hpp"
