#pragma once

/** @file
 * The release number. */

/** The version of these headers. The build and the Python package read it from here. */
#define TAILCOV_VERSION "1.2.0"
