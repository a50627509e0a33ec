/** @file
 * The C API, for C, Fortran and Julia. Names and meanings are those of the C++ headers.
 *
 * A function that can fail returns a status, and describes a failure in its last argument, which
 * may be NULL. It then leaves its other outputs as they were. No exception leaves the library, and
 * any number of threads may share a context or a model.
 *
 * An argument called `result` is the caller's memory. It is filled in column-major order, with no
 * gap between the columns.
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

/** The outcome of a call. Each error stands for the C++ exception that it names. No constant in
 * this file will ever change its number. */
typedef enum tailcov_status {
  /** Success. */
  TAILCOV_OK = 0,
  /** tailcov::ArgumentError. */
  TAILCOV_ARGUMENT_ERROR = 1,
  /** tailcov::DataError. */
  TAILCOV_DATA_ERROR = 2,
  /** tailcov::NumericalError. */
  TAILCOV_NUMERICAL_ERROR = 3,
  /** tailcov::MemoryError. */
  TAILCOV_MEMORY_ERROR = 4,
  /** tailcov::FileError. */
  TAILCOV_FILE_ERROR = 5,
  /** tailcov::UnavailableError. */
  TAILCOV_UNAVAILABLE_ERROR = 6,
  /** tailcov::DeviceError. */
  TAILCOV_DEVICE_ERROR = 7,
  /** tailcov::Cancelled. */
  TAILCOV_CANCELLED = 8,
  /** Any other failure. */
  TAILCOV_OTHER_ERROR = 9
} tailcov_status;

/** The details of a failure. */
typedef struct tailcov_error {
  /** What went wrong, in UTF-8 and terminated by a 0. */
  char message[1024];
  /** For TAILCOV_MEMORY_ERROR, a lower bound on the bytes that the job needs. */
  int64_t needed_bytes;
} tailcov_error;

/** The version of the library that is running, which may be later than TAILCOV_VERSION. */
TAILCOV_API const char* tailcov_version(void);

/** The values of tailcov_matrix::order. */
enum {
  /** The values of a column are adjacent, as in Fortran. */
  TAILCOV_COLUMN_MAJOR = 0,
  /** The values of a row are adjacent, as in C. */
  TAILCOV_ROW_MAJOR = 1
};
/** The values of tailcov_matrix::type. */
enum {
  /** 64-bit floating point. */
  TAILCOV_DOUBLE = 0,
  /** 32-bit floating point. */
  TAILCOV_FLOAT = 1
};
/** The values of tailcov_matrix::space. */
enum {
  /** In memory that the CPU can read. */
  TAILCOV_HOST = 0,
  /** In a GPU's memory. */
  TAILCOV_DEVICE = 1
};

/** A read-only view of the caller's values. If its last four fields are zero, they are column-major
 * doubles on the host, with no gap between the columns. */
typedef struct tailcov_matrix {
  /** The first value. */
  const void* values;
  /** The number of rows. */
  int64_t rows;
  /** The number of columns. */
  int64_t cols;
  /** TAILCOV_COLUMN_MAJOR or TAILCOV_ROW_MAJOR. */
  int64_t order;
  /** The distance in elements from one column to the next (from one row to the next in row-major
   * order). 0 means that there is no gap. */
  int64_t stride;
  /** TAILCOV_DOUBLE or TAILCOV_FLOAT. */
  int64_t type;
  /** TAILCOV_HOST or TAILCOV_DEVICE. */
  int64_t space;
} tailcov_matrix;

/** Names for a matrix's rows and columns, in UTF-8. */
typedef struct tailcov_labels {
  /** A name for each row, or NULL. */
  const char* const* rows;
  /** A name for each column, or NULL. */
  const char* const* columns;
} tailcov_labels;

/** The values of tailcov_settings::backend. */
enum {
  /** A GPU if one works, and otherwise the CPU. */
  TAILCOV_BACKEND_AUTO = 0,
  /** The CPU. */
  TAILCOV_BACKEND_CPU = 1,
  /** An NVIDIA GPU. */
  TAILCOV_BACKEND_CUDA = 2,
  /** The slow, literal form of the method, for checking the others. */
  TAILCOV_BACKEND_REFERENCE = 3
};
/** The values of tailcov_settings::instructions. */
enum {
  /** The best that this processor has. */
  TAILCOV_INSTRUCTIONS_AUTO = 0,
  /** 128-bit vectors, which every processor has. */
  TAILCOV_INSTRUCTIONS_PORTABLE = 1,
  /** AVX2 with FMA. */
  TAILCOV_INSTRUCTIONS_AVX2 = 2,
  /** AVX-512 with the VNNI byte products. */
  TAILCOV_INSTRUCTIONS_AVX512_VNNI = 3,
  /** AVX-512 without them. */
  TAILCOV_INSTRUCTIONS_AVX512 = 4,
  /** AVX2 with the 256-bit VNNI byte products. */
  TAILCOV_INSTRUCTIONS_AVX_VNNI = 5,
  /** Arm's NEON with its dot products. */
  TAILCOV_INSTRUCTIONS_NEON_DOTPROD = 6
};

/** A value of tailcov_settings::device_count. */
enum {
  /** Every GPU that the process can see. */
  TAILCOV_ALL_DEVICES = -1
};

/** Where to compute, and within what limits; see tailcov::Context::Settings. Call
 * tailcov_settings_init() before setting any field. */
typedef struct tailcov_settings {
  /** The size of this struct in the caller's program, which the library's functions set. */
  size_t size;
  /** One of TAILCOV_BACKEND_*. */
  int64_t backend;
  /** The number of threads, or 0 for as many as the process is allowed. */
  int64_t threads;
  /** The most bytes that one call may allocate on the host, or 0 for the default. */
  int64_t memory_budget;
  /** The most bytes that one call may allocate on the GPU, or 0 for the default. */
  int64_t device_memory_budget;
  /** The GPU's number, or -1 for the calling thread's current GPU. */
  int64_t device;
  /** A cudaStream_t of that GPU, or NULL for the default stream. */
  void* stream;
  /** One of TAILCOV_INSTRUCTIONS_*. */
  int64_t instructions;
  /** A progress callback, or NULL. It is called on the calling thread, and returning 0 ends the
   * call with TAILCOV_CANCELLED. */
  int (*progress)(const char* step, double fraction, void* progress_data);
  /** The callback's last argument. */
  void* progress_data;
  /** The numbers of several GPUs to use together, or NULL. The library copies them. */
  const int64_t* devices;
  /** How many those are, or TAILCOV_ALL_DEVICES. */
  int64_t device_count;
} tailcov_settings;

/** Settings that are ready for use. Wherever a context is an argument, NULL stands for the
 * defaults. */
typedef struct tailcov_context tailcov_context;

/** Sets the defaults. `size` is sizeof(*settings). */
TAILCOV_API void tailcov_settings_init(tailcov_settings* settings, size_t size);
/** Makes a context, which the caller must destroy. NULL settings stand for the defaults. */
TAILCOV_API tailcov_status tailcov_context_create(const tailcov_settings* settings,
                                                  tailcov_context** context, tailcov_error* error);
/** Frees a context. NULL is allowed. */
TAILCOV_API void tailcov_context_destroy(tailcov_context* context);

/** The values of tailcov_options::method. */
enum {
  /** tailcov::Method::ipsn. */
  TAILCOV_METHOD_IPSN = 0,
  /** tailcov::Method::flw. */
  TAILCOV_METHOD_FLW = 1,
  /** tailcov::Method::poet. */
  TAILCOV_METHOD_POET = 2,
  /** tailcov::Method::sample. */
  TAILCOV_METHOD_SAMPLE = 3,
  /** tailcov::Method::ledoit_wolf. */
  TAILCOV_METHOD_LEDOIT_WOLF = 4,
  /** tailcov::Method::qis. */
  TAILCOV_METHOD_QIS = 5
};
/** The rules that tailcov_options::factors can name. */
enum {
  /** tailcov::FactorRule::edge. */
  TAILCOV_FACTORS_EDGE = -1,
  /** tailcov::FactorRule::ratio. */
  TAILCOV_FACTORS_RATIO = -2,
  /** tailcov::FactorRule::growth. */
  TAILCOV_FACTORS_GROWTH = -3
};
/** The values of tailcov_options::rule. */
enum {
  /** tailcov::ThresholdRule::soft. */
  TAILCOV_RULE_SOFT = 0,
  /** tailcov::ThresholdRule::hard. */
  TAILCOV_RULE_HARD = 1,
  /** tailcov::ThresholdRule::scad. */
  TAILCOV_RULE_SCAD = 2
};
/** The values of tailcov_options::scale_columns. */
enum {
  /** The default, which scales them. */
  TAILCOV_SCALE_COLUMNS_AUTO = 0,
  /** Always scale them. */
  TAILCOV_SCALE_COLUMNS_ON = 1,
  /** Do not scale them, and follow the published steps. */
  TAILCOV_SCALE_COLUMNS_OFF = 2
};

/** What to estimate; see tailcov::Options. Call tailcov_options_init() before setting any field. */
typedef struct tailcov_options {
  /** The size of this struct in the caller's program, which the library's functions set. */
  size_t size;
  /** One of TAILCOV_METHOD_*. */
  int64_t method;
  /** The number of factors K, or one of TAILCOV_FACTORS_*. */
  int64_t factors;
  /** The threshold's constant C. */
  double threshold;
  /** If it is not 0, C is cross-validated and `threshold` is ignored. */
  int64_t cross_validate_threshold;
  /** One of TAILCOV_RULE_*. */
  int64_t rule;
  /** The Huber level H, or 0 for the automatic level. */
  double huber;
  /** If it is not 0, H is cross-validated and `huber` is ignored. */
  int64_t cross_validate_huber;
  /** The half-life of the rows' weights, in rows, or 0 for equal weights. */
  double half_life;
  /** The share of the unthresholded residual to mix in, from 0 to below 1. */
  double blend;
  /** If it is not 0, C is raised until the residual is safely positive definite and sparse
   * enough. */
  int64_t repair;
  /** The most pairs that the residual may keep, or -1 for the default. */
  int64_t max_pairs;
  /** One of TAILCOV_SCALE_COLUMNS_*. */
  int64_t scale_columns;
  /** The number of steps of Tyler's iteration, 0 to choose it from the data's size, or -1 for none.
   */
  int64_t reweight;
  /** A second half-life, whose weights are averaged with those of `half_life`, or 0 for none. */
  double short_half_life;
  /** The most rows in a block of Kendall's tau, or 0 for the default; see tailcov::Options. */
  int64_t kendall_block;
} tailcov_options;

/** Sets the defaults. `size` is sizeof(*options). */
TAILCOV_API void tailcov_options_init(tailcov_options* options, size_t size);
/** Sets the options of Ding and Zheng's estimator as they published it, in place of
 * tailcov_options_init(). `size` is sizeof(*options). */
TAILCOV_API void tailcov_options_published(tailcov_options* options, size_t size);

/** A covariance matrix as low rank plus sparse; see tailcov::Model. */
typedef struct tailcov_model tailcov_model;

/** Estimates a covariance matrix, and makes a model that the caller must destroy. The data has an
 * observation in each row, and NaN marks a missing cell. `options`, `context` and `labels` may each
 * be NULL. */
TAILCOV_API tailcov_status tailcov_fit(const tailcov_matrix* data, const tailcov_options* options,
                                       const tailcov_context* context, const tailcov_labels* labels,
                                       tailcov_model** model, tailcov_error* error);
/** Frees a model. NULL is allowed. */
TAILCOV_API void tailcov_model_destroy(tailcov_model* model);

/** Saves a model as an .npz archive. */
TAILCOV_API tailcov_status tailcov_save_model(const char* path, const tailcov_model* model,
                                              tailcov_error* error);
/** Opens a saved model, which the caller must destroy. */
TAILCOV_API tailcov_status tailcov_load_model(const char* path, const tailcov_context* context,
                                              tailcov_model** model, tailcov_error* error);

/** The numbers that make up a model: covariance = scale x (eigenvectors diag(eigenvalues)
 * eigenvectors' + residual). The model owns everything that this points to. Indices count from
 * 0. */
typedef struct tailcov_parts {
  /** The size of this struct in the caller's program, which the library's functions set. */
  size_t size;
  /** The number of variables, p. */
  int64_t dimension;
  /** The number of factors, K. */
  int64_t factors;
  /** The number of rows of the data, n. */
  int64_t rows;
  /** The estimate of E(xi^2). */
  double scale;
  /** The p means. */
  const double* mean;
  /** The K eigenvalues, descending. */
  const double* eigenvalues;
  /** The eigenvectors, p x K in column-major order. */
  const double* eigenvectors;
  /** The residual is in compressed sparse row form, with both triangles. These are the p + 1
   * offsets of its rows. */
  const int64_t* residual_row_starts;
  /** The column of each of the residual's entries. */
  const int64_t* residual_columns;
  /** The value of each of the residual's entries. */
  const double* residual_values;
  /** The estimate of xi for each of the n rows. */
  const double* xi;
  /** The names that the fit was given. */
  tailcov_labels labels;
  /** The number of warnings. */
  int64_t warning_count;
  /** The fit's warnings, as sentences. */
  const char* const* warnings;
  /** What `tailcov fit --json` prints. */
  const char* summary_json;
  /** The n distances of tailcov::ModelParts::held_out_distances, or NULL if there are none. */
  const double* held_out_distances;
} tailcov_parts;

/** Describes a model's numbers in `parts`. `size` is sizeof(*parts). */
TAILCOV_API tailcov_status tailcov_model_parts(const tailcov_model* model, tailcov_parts* parts,
                                               size_t size, tailcov_error* error);

/** Sets `result` to covariance x columns, with the size of `columns`. */
TAILCOV_API tailcov_status tailcov_model_multiply(const tailcov_model* model,
                                                  const tailcov_matrix* columns,
                                                  const tailcov_context* context, double* result,
                                                  tailcov_error* error);
/** Sets `result` to covariance^-1 x columns, with the size of `columns`. */
TAILCOV_API tailcov_status tailcov_model_solve(const tailcov_model* model,
                                               const tailcov_matrix* columns,
                                               const tailcov_context* context, double* result,
                                               tailcov_error* error);
/** Sets `result` to the squared Mahalanobis distance of each row of `observations`, over its cells
 * that are not NaN. */
TAILCOV_API tailcov_status tailcov_model_squared_mahalanobis(const tailcov_model* model,
                                                             const tailcov_matrix* observations,
                                                             const tailcov_context* context,
                                                             double* result, tailcov_error* error);
/** Sets `result` to the Gaussian log-density of each row of `observations`, over its cells that are
 * not NaN. */
TAILCOV_API tailcov_status tailcov_model_log_likelihood(const tailcov_model* model,
                                                        const tailcov_matrix* observations,
                                                        const tailcov_context* context,
                                                        double* result, tailcov_error* error);
/** Sets `value` to ln det covariance, and `standard_error`, which may be NULL, to its standard
 * error. That is 0 if the value is exact. */
TAILCOV_API tailcov_status tailcov_model_log_determinant(const tailcov_model* model,
                                                         const tailcov_context* context,
                                                         double* value, double* standard_error,
                                                         tailcov_error* error);

/** The p x p matrices that a model can produce. */
enum {
  /** tailcov::Quantity::covariance. */
  TAILCOV_COVARIANCE = 0,
  /** tailcov::Quantity::scatter. */
  TAILCOV_SCATTER = 1,
  /** tailcov::Quantity::precision. */
  TAILCOV_PRECISION = 2,
  /** tailcov::Quantity::residual. */
  TAILCOV_RESIDUAL = 3,
  /** tailcov::Quantity::correlation. */
  TAILCOV_CORRELATION = 4,
  /** tailcov::Quantity::partial_correlation. */
  TAILCOV_PARTIAL_CORRELATION = 5
};

/** Sets `result` to the entries of a quantity, such as TAILCOV_COVARIANCE, in the given rows and
 * columns. */
TAILCOV_API tailcov_status tailcov_model_block(const tailcov_model* model, int64_t quantity,
                                               const int64_t* rows, int64_t row_count,
                                               const int64_t* cols, int64_t col_count,
                                               const tailcov_context* context, double* result,
                                               tailcov_error* error);
/** Sets `result` to the whole p x p matrix of a quantity. */
TAILCOV_API tailcov_status tailcov_model_dense(const tailcov_model* model, int64_t quantity,
                                               const tailcov_context* context, double* result,
                                               tailcov_error* error);
/** Sets `result` to the p variances. */
TAILCOV_API tailcov_status tailcov_model_variances(const tailcov_model* model, double* result,
                                                   tailcov_error* error);
/** Sets `result` to the p x K loadings; see tailcov::Model::loadings. */
TAILCOV_API tailcov_status tailcov_model_loadings(const tailcov_model* model, double* result,
                                                  tailcov_error* error);

/** Two variables that are correlated beyond what the factors explain. */
typedef struct tailcov_pair {
  /** The index of one. */
  int64_t first;
  /** The index of the other, which is higher. */
  int64_t second;
  /** Their correlation in the residual. */
  double correlation;
} tailcov_pair;

/** Sets `result` to the residual's strongest pairs, strongest first, and `count` to their number,
 * which is at most `capacity`. Half of the residual's number of entries is room for all. */
TAILCOV_API tailcov_status tailcov_model_pairs(const tailcov_model* model, int64_t capacity,
                                               tailcov_pair* result, int64_t* count,
                                               tailcov_error* error);
/** Sets `result` to the q-value of each of the `count` pairs; see tailcov::Model::q_values. */
TAILCOV_API tailcov_status tailcov_model_q_values(const tailcov_model* model,
                                                  const tailcov_pair* pairs, int64_t count,
                                                  double* result, tailcov_error* error);

/** Sets `result` to the observations, with each NaN replaced by its conditional mean. */
TAILCOV_API tailcov_status tailcov_model_impute(const tailcov_model* model,
                                                const tailcov_matrix* observations,
                                                const tailcov_context* context, double* result,
                                                tailcov_error* error);
/** Sets `result` to the K factor scores of each row of `observations`. */
TAILCOV_API tailcov_status tailcov_model_scores(const tailcov_model* model,
                                                const tailcov_matrix* observations,
                                                const tailcov_context* context, double* result,
                                                tailcov_error* error);
/** Sets `result` to `count` x p draws with the model's mean and covariance. They are Student's t
 * with `df` degrees of freedom, or Gaussian if `df` is 0. */
TAILCOV_API tailcov_status tailcov_model_sample(const tailcov_model* model, int64_t count,
                                                double df, uint64_t seed,
                                                const tailcov_context* context, double* result,
                                                tailcov_error* error);

/** The figures of tailcov::Risk. Set `size`, and point each array at the caller's memory, or NULL.
 */
typedef struct tailcov_risk {
  /** The size of this struct in the caller's program. */
  size_t size;
  /** The standard deviation over one row. */
  double volatility;
  /** The loss that is exceeded with probability 1 - level. */
  double value_at_risk;
  /** The mean of the losses beyond that. */
  double expected_shortfall;
  /** The p variables' parts of the volatility. */
  double* contributions;
  /** The K factors' parts of the volatility. */
  double* factor_contributions;
  /** The p variables' betas. */
  double* betas;
} tailcov_risk;

/** Fills in `risk` for the p `weights`, against a `benchmark` that may be NULL; see tailcov::risk.
 */
TAILCOV_API tailcov_status tailcov_model_risk(const tailcov_model* model, const double* weights,
                                              const double* benchmark, double level,
                                              const tailcov_context* context, tailcov_risk* risk,
                                              tailcov_error* error);

/** The fields of tailcov::PortfolioProblem. A NULL array stands for zeros, or for no limit. Call
 * tailcov_problem_init() before setting any field. */
typedef struct tailcov_problem {
  /** The size of this struct in the caller's program, which the library's functions set. */
  size_t size;
  /** The p expected returns. */
  const double* alpha;
  /** 1 by default. */
  double risk_aversion;
  /** The p lower bounds. */
  const double* lower;
  /** The p upper bounds. */
  const double* upper;
  /** The m x p matrix A, in host memory. */
  const tailcov_matrix* constraints;
  /** The m lower limits on A w. */
  const double* constraint_lower;
  /** The m upper limits on A w. */
  const double* constraint_upper;
  /** The p weights against which risk is measured. */
  const double* benchmark;
  /** The p weights that are held now. */
  const double* previous;
  /** The cost of buying or selling one unit of weight. */
  double cost;
} tailcov_problem;

/** Sets the defaults, which ask for the minimum-variance portfolio. `size` is sizeof(*problem). */
TAILCOV_API void tailcov_problem_init(tailcov_problem* problem, size_t size);
/** Sets the p `weights` to the problem's solution; see tailcov::optimize. `objective` and
 * `optimality_gap` may be NULL. */
TAILCOV_API tailcov_status tailcov_optimize(const tailcov_model* model,
                                            const tailcov_problem* problem,
                                            const tailcov_context* context, double* weights,
                                            double* objective, double* optimality_gap,
                                            tailcov_error* error);
/** Sets `result` to the p weights of the minimum-variance portfolio. */
TAILCOV_API tailcov_status tailcov_minimum_variance_weights(const tailcov_model* model,
                                                            const tailcov_context* context,
                                                            double* result, tailcov_error* error);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, performance-enum-size, readability-identifier-naming) */
