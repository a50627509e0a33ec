// Fits a sample, and finds the minimum-variance weights without forming a p x p matrix.

#include <iostream>
#include <tailcov/tailcov.hpp>
#include <vector>

int main() try {
  const tailcov::Matrix returns = tailcov::simulate({.rows = 250, .cols = 2000}).data;
  const tailcov::Model model = tailcov::fit(returns);
  const std::vector<double> weights = tailcov::minimum_variance_weights(model);
  std::cout << model.factors() << " factors; the first weight is " << weights[0] << '\n';
  return model.factors() == 3 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
