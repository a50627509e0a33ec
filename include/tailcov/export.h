#pragma once

/** @file
 * The macros that mark the public API. */

/** Marks what the library exports. Every other symbol is hidden. */
#define TAILCOV_API __attribute__((visibility("default")))

/** Names the layout of the C++ types, which a release may change. It is part of the symbols of the
 * C++ functions and of the constructors of Context and Model. So a C++ program that was linked to
 * another layout stops with an undefined symbol, and the library can keep one name for C programs.
 */
#define TAILCOV_LAYOUT __attribute__((abi_tag("v3")))

/** Marks an exported C++ function. */
#define TAILCOV_FUNCTION TAILCOV_API TAILCOV_LAYOUT
