#pragma once

/* The build and the Python package read the version from here. */
#define TAILCOV_VERSION "1.0.0"
