#include "cli/report.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>
#include <string>
#include <utility>
#include <variant>

#include "base/names.hpp"
#include "base/sizes.hpp"
#include "base/text.hpp"

namespace tailcov::cli {
namespace {

using namespace detail;

std::string significant(double value, int digits) {
  return concat(std::setprecision(digits), value);
}

// One decimal, or as many as show two digits.
std::string percent(double share) {
  const int places = share > 0 ? static_cast<int>(-std::floor(std::log10(share))) - 1 : 0;
  return decimal(100 * share, std::max(places, 1)) + "%";
}

std::string duration(double seconds) {
  return seconds < 1 ? decimal(1000 * seconds, seconds < 0.01 ? 1 : 0) + " ms"
                     : decimal(seconds, 2) + " s";
}

// The fitted columns, which is also the pilot's trace.
Index columns_used(const Model& model) {
  return model.dimension() - std::ssize(model.summary().constant_columns);
}

std::string data_line(const Model& model) {
  const Summary& summary = model.summary();
  std::string text =
      concat(counted(summary.rows, "observation"), " of ", counted(model.dimension(), "variable"));
  if (const auto& names = model.parts().labels.columns; !names.empty()) {
    text += concat(" (", names.front(), " to ", names.back(), ")");
  }
  if (!summary.zero_rows.empty() || !summary.constant_columns.empty()) {
    text += concat("\nset aside: ", counted(std::ssize(summary.zero_rows), "zero row"), " and ",
                   counted(std::ssize(summary.constant_columns), "constant column"));
  }
  if (summary.options.half_life) {
    text += concat("\na half-life of ", *summary.options.half_life, " rows makes them worth ",
                   decimal(summary.effective_rows, 0));
  }
  return text;
}

std::string factors_line(const Model& model) {
  const auto* rule = std::get_if<FactorRule>(&model.summary().options.factors);
  std::string text = concat(
      model.factors(), rule != nullptr ? concat(" by the ", name_of(*rule), " rule") : " as given");
  if (model.factors() == 0) return text;
  const std::vector<double>& values = model.parts().eigenvalues;
  const double total = real(columns_used(model));
  text += concat(", with ", percent(std::reduce(values.begin(), values.end()) / total),
                 " of the variance:");
  for (Index k = 0; k < model.factors(); ++k) {
    text += concat(k % 10 == 0 ? "\n" : "  ", percent(values[k] / total));
  }
  return text;
}

std::string threshold_line(const Summary& summary) {
  const ThresholdSummary& threshold = summary.threshold;
  const bool chosen = std::holds_alternative<CrossValidated>(summary.options.threshold);
  const char* origin = chosen ? " by cross-validation" : " as asked";
  std::string text =
      concat("C = ", significant(threshold.used, 3), " (", name_of(summary.options.rule), ")");
  if (threshold.used == threshold.asked) return text + origin;
  text += concat(", raised from ", significant(threshold.asked, 3), chosen ? origin : "",
                 ", which dropped ", counted(threshold.pairs_lost, "pair"));
  if (threshold.raised_for_pairs) text += "\nbecause a lower C keeps too many pairs (--max-pairs)";
  if (threshold.raised_for_definiteness) {
    text += concat(threshold.raised_for_pairs ? "\nor" : "\nbecause a lower C",
                   " leaves the residual not safely positive definite");
  } else if (!threshold.raised_for_pairs) {
    text += "\nbecause the repair starts there";
  }
  return text;
}

std::string residual_line(const Model& model) {
  const Index cols = columns_used(model);
  const Index all = cols * (cols - 1) / 2;
  const Index pairs = model.summary().threshold.pairs;
  return concat(grouped(pairs), " of ", counted(all, "pair"), " kept (",
                percent(real(pairs) / real(all)), "), ",
                significant(2 * real(pairs) / real(cols), 3), " for each variable");
}

std::string tails_line(const Model& model) {
  const double index = model.summary().tail_index;
  return concat(std::isfinite(index) ? "tail index " + decimal(index, 1) + " (Hill's, of xi)"
                                     : "none: the largest xi are equal",
                "; covariance = ", significant(model.parts().scale, 4), " x scatter");
}

std::string time_line(const Summary& summary) {
  const std::string& processor = summary.device.empty() ? summary.instructions : summary.device;
  std::string text = concat(duration(summary.seconds), " on ", summary.backend, " (", processor,
                            processor.empty() ? "" : ", ", counted(summary.threads, "thread"),
                            "), in ", byte_size(summary.peak_bytes));
  if (!summary.device.empty())
    text += concat(" and ", byte_size(summary.peak_device_bytes), " on the GPU");
  const char* separator = "\n";
  for (const auto& [step, seconds] : summary.steps) {
    if (seconds < summary.seconds / 20) continue;
    text += concat(std::exchange(separator, ", "), step, ' ', percent(seconds / summary.seconds));
  }
  return text;
}

}  // namespace

void print_summary(std::ostream& out, const Model& model) {
  constexpr int kMargin = 11;
  const auto print = [&](const char* heading, const std::string& text) {
    out << std::left << std::setw(kMargin) << heading;
    for (const char character : text) {
      out << character << std::string(character == '\n' ? kMargin : 0, ' ');
    }
    out << '\n';
  };
  print("Data", data_line(model));
  print("Factors", factors_line(model));
  print("Threshold", threshold_line(model.summary()));
  print("Residual", residual_line(model));
  print("Tails", tails_line(model));
  print("Time", time_line(model.summary()));
}

}  // namespace tailcov::cli
