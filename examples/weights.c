/* Fits a sample with one factor, and finds the minimum-variance weights. */

#include <math.h>
#include <stdio.h>
#include <tailcov/tailcov.h>

enum { ROWS = 100, COLS = 200 };

int main(void) {
  static double returns[ROWS][COLS];
  for (int t = 0; t < ROWS; ++t) {
    for (int j = 0; j < COLS; ++j) returns[t][j] = sin(t * t) + sin(pow(t * COLS + j, 2));
  }
  const tailcov_matrix data = {
      .values = returns, .rows = ROWS, .cols = COLS, .order = TAILCOV_ROW_MAJOR};

  tailcov_options options;
  tailcov_options_init(&options, sizeof options);
  options.factors = 1;

  tailcov_model* model = NULL;
  tailcov_parts parts;
  tailcov_error error;
  double weights[COLS];
  const int failed = tailcov_fit(&data, &options, NULL, NULL, &model, &error) ||
                     tailcov_model_parts(model, &parts, sizeof parts, &error) ||
                     tailcov_minimum_variance_weights(model, NULL, weights, &error);
  if (failed) {
    puts(error.message);
  } else {
    printf("the factor has %.0f%% of the variance; the first weight is %g\n",
           100 * parts.eigenvalues[0] / COLS, weights[0]);
  }
  tailcov_model_destroy(model);
  return failed;
}
