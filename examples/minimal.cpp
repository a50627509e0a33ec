// Fits a sample, and finds the minimum-variance weights without forming a p x p matrix.

#include <iostream>
#include <numeric>
#include <tailcov/tailcov.hpp>
#include <vector>

int main() try {
  const tailcov::Matrix returns = tailcov::simulate({.rows = 250, .cols = 2000}).data;
  const tailcov::Model model = tailcov::fit(returns);

  const tailcov::Matrix solution = model.solve(std::vector(model.dimension(), 1.0));
  const double total = std::reduce(solution.data(), solution.data() + model.dimension());
  std::cout << model.factors() << " factors; the first weight is " << solution(0, 0) / total
            << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
