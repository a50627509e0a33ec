#pragma once

// Results for people and for programs. Risks are annualised.

#include <filesystem>
#include <string>

#include "tailcov/model.hpp"
#include "tailcov/portfolio.hpp"
#include "tailcov/study.hpp"

namespace tailcov {

/// What the command prints, less the warnings. The wording may change between releases.
[[nodiscard]] TAILCOV_API std::string summary_text(const Model& model);
[[nodiscard]] TAILCOV_API std::string summary_text(const Portfolio& portfolio,
                                                   double rows_per_year = 252);
[[nodiscard]] TAILCOV_API std::string summary_text(const Backtest& backtest);
[[nodiscard]] TAILCOV_API std::string summary_text(const Study& study);

/// JSON objects, whose keys are in docs/command.md.
[[nodiscard]] TAILCOV_API std::string summary_json(const Model& model);
[[nodiscard]] TAILCOV_API std::string summary_json(const Portfolio& portfolio,
                                                   double rows_per_year = 252);
[[nodiscard]] TAILCOV_API std::string summary_json(const Backtest& backtest);
[[nodiscard]] TAILCOV_API std::string summary_json(const Study& study);

/// One HTML page with plots, which needs no other file and runs no script. A model's page shows
/// the spectrum beyond its factors, so it needs the data of the fit, in host memory.
TAILCOV_API void write_report(const std::filesystem::path& path, const Model& model,
                              const MatrixView& data, const Context& context = {});
TAILCOV_API void write_report(const std::filesystem::path& path, const Backtest& backtest);
TAILCOV_API void write_report(const std::filesystem::path& path, const Study& study);

}  // namespace tailcov
