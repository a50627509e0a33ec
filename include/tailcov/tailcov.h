/* The C API, for C, Fortran and Julia. Names and meanings are those of the C++ headers.
 *
 * A function that can fail returns a status, and describes a failure in its last argument, which
 * may be NULL. It then leaves its other outputs as they were. No exception leaves the library, and
 * any number of threads may share a context or a model.
 *
 * A struct that starts with `size` may gain fields at its end. The library touches only that many
 * bytes, and gives the other fields their defaults. So a program keeps working with a later
 * library, and another language need declare only the first few fields. */
#pragma once

/* NOLINTBEGIN(modernize-*, performance-enum-size, readability-identifier-naming) */
#include <stddef.h>
#include <stdint.h>

#include "tailcov/export.h"
#include "tailcov/version.h"

#ifdef __cplusplus
extern "C" {
#endif

/* No number in this file will change. */
typedef enum tailcov_status {
  TAILCOV_OK = 0,
  TAILCOV_ARGUMENT_ERROR = 1,
  TAILCOV_DATA_ERROR = 2,
  TAILCOV_NUMERICAL_ERROR = 3,
  TAILCOV_MEMORY_ERROR = 4,
  TAILCOV_FILE_ERROR = 5,
  TAILCOV_UNAVAILABLE_ERROR = 6,
  TAILCOV_DEVICE_ERROR = 7,
  TAILCOV_CANCELLED = 8,
  TAILCOV_OTHER_ERROR = 9
} tailcov_status;

typedef struct tailcov_error {
  /* UTF-8, ended by a 0. */
  char message[1024];
  /* For TAILCOV_MEMORY_ERROR, the job needs at least this much. */
  int64_t needed_bytes;
} tailcov_error;

/* Of the library that is running. */
TAILCOV_API const char* tailcov_version(void);

/* Matrices. */

enum { TAILCOV_COLUMN_MAJOR = 0, TAILCOV_ROW_MAJOR = 1 };
enum { TAILCOV_DOUBLE = 0, TAILCOV_FLOAT = 1 };
enum { TAILCOV_HOST = 0, TAILCOV_DEVICE = 1 };

/* A read-only window on the caller's values. With zeros in its last four fields, they are
 * column-major doubles on the host, with no gap between the columns. */
typedef struct tailcov_matrix {
  const void* values;
  int64_t rows;
  int64_t cols;
  int64_t order;
  /* In elements, from one column to the next (one row to the next in row-major order). */
  int64_t stride;
  int64_t type;
  int64_t space;
} tailcov_matrix;

/* A name in UTF-8 for each row and each column. Either list may be NULL. */
typedef struct tailcov_labels {
  const char* const* rows;
  const char* const* columns;
} tailcov_labels;

/* Where to compute. A NULL context stands for the defaults. */

enum {
  TAILCOV_BACKEND_AUTO = 0,
  TAILCOV_BACKEND_CPU = 1,
  TAILCOV_BACKEND_CUDA = 2,
  TAILCOV_BACKEND_REFERENCE = 3
};
enum {
  TAILCOV_INSTRUCTIONS_AUTO = 0,
  TAILCOV_INSTRUCTIONS_PORTABLE = 1,
  TAILCOV_INSTRUCTIONS_AVX2 = 2,
  TAILCOV_INSTRUCTIONS_AVX512_VNNI = 3
};

typedef struct tailcov_settings {
  size_t size;
  int64_t backend;
  /* 0 takes the default, for these three. */
  int64_t threads;
  int64_t memory_budget;
  int64_t device_memory_budget;
  /* -1 takes the calling thread's current GPU. */
  int64_t device;
  /* A cudaStream_t. */
  void* stream;
  int64_t instructions;
  /* Called on the calling thread. Returning 0 ends the call with TAILCOV_CANCELLED. */
  int (*progress)(const char* step, double fraction, void* progress_data);
  void* progress_data;
} tailcov_settings;

typedef struct tailcov_context tailcov_context;

/* Sets the defaults. `size` is sizeof(*settings). */
TAILCOV_API void tailcov_settings_init(tailcov_settings* settings, size_t size);
TAILCOV_API tailcov_status tailcov_context_create(const tailcov_settings* settings,
                                                  tailcov_context** context, tailcov_error* error);
/* Both destroy functions take NULL. */
TAILCOV_API void tailcov_context_destroy(tailcov_context* context);

/* What to estimate. NULL options stand for the defaults. */

enum {
  TAILCOV_METHOD_IPSN = 0,
  TAILCOV_METHOD_FLW = 1,
  TAILCOV_METHOD_POET = 2,
  TAILCOV_METHOD_SAMPLE = 3,
  TAILCOV_METHOD_LEDOIT_WOLF = 4,
  TAILCOV_METHOD_QIS = 5
};
enum { TAILCOV_FACTORS_EDGE = -1, TAILCOV_FACTORS_RATIO = -2, TAILCOV_FACTORS_GROWTH = -3 };
enum { TAILCOV_RULE_SOFT = 0, TAILCOV_RULE_HARD = 1, TAILCOV_RULE_SCAD = 2 };

typedef struct tailcov_options {
  size_t size;
  int64_t method;
  /* K, or one of TAILCOV_FACTORS_*. */
  int64_t factors;
  /* C, unless the next field is set. */
  double threshold;
  int64_t cross_validate_threshold;
  int64_t rule;
  /* H, or 0 for the automatic level, unless the next field is set. */
  double huber;
  int64_t cross_validate_huber;
  /* 0 for none. */
  double half_life;
  double blend;
  int64_t repair;
  /* -1 takes the default. */
  int64_t max_pairs;
} tailcov_options;

/* Sets the defaults. `size` is sizeof(*options). */
TAILCOV_API void tailcov_options_init(tailcov_options* options, size_t size);

/* Models. */

typedef struct tailcov_model tailcov_model;

/* The data's rows are observations, and NaN marks a missing cell. `labels` may be NULL. */
TAILCOV_API tailcov_status tailcov_fit(const tailcov_matrix* data, const tailcov_options* options,
                                       const tailcov_context* context, const tailcov_labels* labels,
                                       tailcov_model** model, tailcov_error* error);
TAILCOV_API void tailcov_model_destroy(tailcov_model* model);

TAILCOV_API tailcov_status tailcov_save_model(const char* path, const tailcov_model* model,
                                              tailcov_error* error);
TAILCOV_API tailcov_status tailcov_load_model(const char* path, const tailcov_context* context,
                                              tailcov_model** model, tailcov_error* error);

/* covariance = scale x (eigenvectors diag(eigenvalues) eigenvectors' + residual).
 * The model owns all that this points to. Indices count from 0. */
typedef struct tailcov_parts {
  size_t size;
  /* p, K and n. */
  int64_t dimension;
  int64_t factors;
  int64_t rows;
  double scale;
  const double* mean;
  const double* eigenvalues;
  /* p x K, column-major. */
  const double* eigenvectors;
  /* Compressed sparse rows, with both triangles. */
  const int64_t* residual_row_starts;
  const int64_t* residual_columns;
  const double* residual_values;
  const double* xi;
  tailcov_labels labels;
  int64_t warning_count;
  const char* const* warnings;
  /* What `tailcov fit --json` prints. */
  const char* summary_json;
} tailcov_parts;

/* `size` is sizeof(*parts). */
TAILCOV_API tailcov_status tailcov_model_parts(const tailcov_model* model, tailcov_parts* parts,
                                               size_t size, tailcov_error* error);

/* Each `result` below is the caller's, and is filled in column-major order with no gap. */

/* covariance x columns, and covariance^-1 x columns. The result has the size of `columns`. */
TAILCOV_API tailcov_status tailcov_model_multiply(const tailcov_model* model,
                                                  const tailcov_matrix* columns,
                                                  const tailcov_context* context, double* result,
                                                  tailcov_error* error);
TAILCOV_API tailcov_status tailcov_model_solve(const tailcov_model* model,
                                               const tailcov_matrix* columns,
                                               const tailcov_context* context, double* result,
                                               tailcov_error* error);
/* A value for each row of `observations`. */
TAILCOV_API tailcov_status tailcov_model_squared_mahalanobis(const tailcov_model* model,
                                                             const tailcov_matrix* observations,
                                                             const tailcov_context* context,
                                                             double* result, tailcov_error* error);
/* `standard_error` may be NULL. */
TAILCOV_API tailcov_status tailcov_model_log_determinant(const tailcov_model* model,
                                                         const tailcov_context* context,
                                                         double* value, double* standard_error,
                                                         tailcov_error* error);

enum { TAILCOV_COVARIANCE = 0, TAILCOV_SCATTER = 1, TAILCOV_PRECISION = 2, TAILCOV_RESIDUAL = 3 };

/* The entries of one of those quantities in the given rows and columns. */
TAILCOV_API tailcov_status tailcov_model_block(const tailcov_model* model, int64_t quantity,
                                               const int64_t* rows, int64_t row_count,
                                               const int64_t* cols, int64_t col_count,
                                               const tailcov_context* context, double* result,
                                               tailcov_error* error);
/* p x p values. */
TAILCOV_API tailcov_status tailcov_model_dense(const tailcov_model* model, int64_t quantity,
                                               const tailcov_context* context, double* result,
                                               tailcov_error* error);
/* p values. */
TAILCOV_API tailcov_status tailcov_minimum_variance_weights(const tailcov_model* model,
                                                            const tailcov_context* context,
                                                            double* result, tailcov_error* error);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, performance-enum-size, readability-identifier-naming) */
