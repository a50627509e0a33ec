#include "tailcov/study.hpp"

#include <cmath>
#include <map>
#include <utility>

#include "api/batch.hpp"
#include "api/pilot.hpp"
#include "api/placement.hpp"
#include "simulation/errors.hpp"
#include "simulation/paper.hpp"
#include "tailcov/fit.hpp"
#include "tailcov/simulate.hpp"
#include "tailcov/statistics.hpp"
#include "util/floating_point.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

constexpr Index kFactors = 3;

using ErrorsByMethod = std::map<Method, std::vector<double>>;

struct Run {
  ErrorsByMethod pilots;
  ErrorsByMethod estimates;
  std::vector<double> ipsn_xi_ratios;
  std::vector<double> zl11_xi_ratios;
};

std::vector<double> ratios(std::vector<double> estimates, const std::vector<double>& truth) {
  for (std::size_t t = 0; t < truth.size(); ++t) estimates[t] /= truth[t];
  return estimates;
}

Run run_once(const Design& design, const Context& context) {
  const Simulation sample = simulate(design, context);
  const std::vector<double>& xi = sample.truth.parts().xi;
  Run run;
  run.zl11_xi_ratios = ratios(zl11_xi(sample.data, context), xi);
  with_runtime(context, [&](Runtime& runtime) {
    const Reservation matrices(runtime.budget(), bytes_of(design.cols, 10 * design.cols));

    const Errors errors(runtime, sample.truth, context);
    for (const Method method : {Method::ipsn, Method::flw, Method::poet}) {
      Options options = Options::published();
      options.method = method;
      options.factors = kFactors;
      const Model model = fit(sample.data, options, context);
      // POET's pilot is the sample covariance.
      run.pilots[method == Method::poet ? Method::sample : method] =
          errors.of_pilot(pilot_matrix(runtime, sample.data, model.parts()), model.parts());
      run.estimates[method] = errors.of_estimate(model);
      if (method == Method::ipsn) run.ipsn_xi_ratios = ratios(model.parts().xi, xi);
    }
  });
  return run;
}

template <std::size_t Columns>
StudyTable table_of(const std::array<const char*, Columns>& columns,
                    const std::array<paper::Row<Columns>, 6>& published,
                    const std::map<double, std::vector<Run>>& runs, ErrorsByMethod Run::*errors,
                    bool comparable) {
  StudyTable table{.columns = {columns.begin(), columns.end()}};
  for (const auto& [epsilon, method, means, sds] : published) {
    StudyRow& row = table.rows.emplace_back(StudyRow{.epsilon = epsilon, .method = method});
    for (std::size_t k = 0; k < Columns; ++k) {
      std::vector<double> values;
      for (const Run& run : runs.at(epsilon)) values.push_back((run.*errors).at(method)[k]);
      StudyCell& cell =
          row.cells.emplace_back(StudyCell{.mean = mean_of(values), .sd = sd_of(values)});
      if (comparable) cell.paper_mean = means[k];
      if (!comparable || sds[k] == 0) continue;
      cell.paper_sd = sds[k];
      cell.distance =
          (cell.mean - means[k]) / std::sqrt(cell.sd * cell.sd / to_double(std::ssize(values)) +
                                             sds[k] * sds[k] / paper::kRuns);
    }
  }
  return table;
}

}  // namespace

Study study(const StudyOptions& options, const Context& context) {
  const DefaultFloatingPoint floating_point;
  constexpr Index kMaxRuns = 1'000'000;
  if (options.runs < 2 || options.runs > kMaxRuns) {
    throw ArgumentError(
        fmt::format("a study takes from 2 to {} runs, not {}", grouped(kMaxRuns), options.runs));
  }
  std::map<double, std::vector<Run>> runs;
  for (const double epsilon : paper::kEpsilons) runs[epsilon].resize(options.runs);
  BatchRun batch = run_batch(
      context, "study", std::ssize(runs) * options.runs,
      3 * fit_operations(options.rows, options.cols, {}), [&](Index number, const Context& own) {
        const double epsilon = paper::kEpsilons[number % std::ssize(runs)];
        // No two runs share a seed, even in studies whose seeds are neighbours.
        const std::uint64_t seed = options.seed * runs.size() * kMaxRuns + number;
        runs.at(epsilon)[number / std::ssize(runs)] = run_once({.rows = options.rows,
                                                                .cols = options.cols,
                                                                .epsilon = epsilon,
                                                                .factors = kFactors,
                                                                .seed = seed},
                                                               own);
      });
  const bool comparable =
      options.rows == StudyOptions{}.rows && options.cols == StudyOptions{}.cols;
  const Run& shown = runs.at(paper::kEpsilons.back()).front();
  return {.options = options,
          .pilots = table_of(paper::kPilotColumns, paper::kPilots, runs, &Run::pilots, comparable),
          .estimates = table_of(paper::kEstimateColumns, paper::kEstimates, runs, &Run::estimates,
                                comparable),
          .ipsn_xi_ratios = shown.ipsn_xi_ratios,
          .zl11_xi_ratios = shown.zl11_xi_ratios,
          .warnings = std::move(batch.warnings),
          .seconds = batch.seconds};
}

}  // namespace tailcov
