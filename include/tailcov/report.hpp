#pragma once

/// @file
/// Results as text, JSON and HTML. Risks are annualised.

#include <filesystem>
#include <string>

#include "tailcov/model.hpp"
#include "tailcov/portfolio.hpp"
#include "tailcov/study.hpp"

namespace tailcov {

/// The summary that `tailcov fit` prints, without the warnings. The wording of every `summary_text`
/// may change between releases.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_text(const Model& model);
/// The summary that `tailcov portfolio` prints, without the warnings.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_text(const Portfolio& portfolio,
                                                        double rows_per_year = 252);
/// The summary that `tailcov backtest` prints, without the warnings.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_text(const Backtest& backtest);
/// The summary that `tailcov study` prints, without the warnings.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_text(const Study& study);

/// The JSON object that `tailcov fit --json` prints. docs/command.md lists the keys of every
/// `summary_json`.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_json(const Model& model);
/// The JSON object that `tailcov portfolio --json` prints.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_json(const Portfolio& portfolio,
                                                        double rows_per_year = 252);
/// The JSON object that `tailcov backtest --json` prints.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_json(const Backtest& backtest);
/// The JSON object that `tailcov study --json` prints.
[[nodiscard]] TAILCOV_FUNCTION std::string summary_json(const Study& study);

/// Writes an HTML page with plots of a fit. The page needs no other file, and runs no script. It
/// shows the spectrum beyond the model's factors, so `data` must be the data of the fit, in host
/// memory.
TAILCOV_FUNCTION void write_report(const std::filesystem::path& path, const Model& model,
                                   const MatrixView& data, const Context& context = {});
/// Writes an HTML page with a backtest's tables and plots.
TAILCOV_FUNCTION void write_report(const std::filesystem::path& path, const Backtest& backtest);
/// Writes an HTML page with a study's tables and plots.
TAILCOV_FUNCTION void write_report(const std::filesystem::path& path, const Study& study);

}  // namespace tailcov
