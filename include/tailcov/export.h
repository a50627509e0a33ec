#pragma once

/* What the library exports. Every other symbol is hidden. */
#define TAILCOV_API __attribute__((visibility("default")))
