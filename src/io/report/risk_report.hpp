#pragma once

// What `tailcov risk` prints.

#include <string>
#include <vector>

#include "tailcov/risk.hpp"

namespace tailcov::detail {

struct RiskReport {
  Risk risk;
  std::vector<std::string> names;
  double level;
  bool has_benchmark;
};

std::string summary_text(const RiskReport& report);
std::string summary_json(const RiskReport& report);

}  // namespace tailcov::detail
