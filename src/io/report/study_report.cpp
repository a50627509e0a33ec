#include <algorithm>
#include <cmath>

#include "io/report/chart.hpp"
#include "io/report/document.hpp"
#include "tailcov/report.hpp"
#include "util/enum_names.hpp"
#include "util/floating_point.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

std::string mean_and_sd(const std::optional<double>& mean, const std::optional<double>& sd) {
  if (!mean) return {};
  return sd ? fmt::format("{:.3f} ({:.3f})", *mean, *sd) : fmt::format("{:.3f}", *mean);
}

// The paper's table transposed, so that it fits a terminal: a line for each error, with each
// method's value beside the paper's.
TextTable table_of(const StudyTable& study, double epsilon, const char* caption) {
  TextTable table{.caption = fmt::format("{}, epsilon = {:g}", caption, epsilon), .rows = {{""}}};
  for (const std::string& column : study.columns) table.rows.push_back({column});
  for (const StudyRow& row : study.rows) {
    if (row.epsilon != epsilon) continue;
    const bool published = row.cells[0].paper_mean.has_value();
    table.rows[0].emplace_back(name_of(row.method));
    if (published) table.rows[0].emplace_back("paper");
    for (std::size_t k = 0; k < row.cells.size(); ++k) {
      const StudyCell& cell = row.cells[k];
      table.rows[k + 1].push_back(mean_and_sd(cell.mean, cell.sd));
      if (published) table.rows[k + 1].push_back(mean_and_sd(cell.paper_mean, cell.paper_sd));
    }
  }
  return table;
}

std::vector<double> epsilons_of(const StudyTable& table) {
  std::vector<double> epsilons;
  for (const StudyRow& row : table.rows) {
    if (epsilons.empty() || epsilons.back() != row.epsilon) epsilons.push_back(row.epsilon);
  }
  return epsilons;
}

// Whether a column of the paper's tables is an error of the scatter, which does not involve
// E(xi^2).
bool is_of_scatter(const std::string& column) {
  return column == "Gamma" || column.find('0') != std::string::npos;
}

// Adds a line that says how far IPSN's errors of the scatter are from the paper's.
void add_agreement(const Study& study, std::vector<Fact>& facts) {
  std::vector<double> distances;
  for (const StudyTable* table : {&study.pilots, &study.estimates}) {
    for (const StudyRow& row : table->rows) {
      for (std::size_t k = 0; k < row.cells.size() && row.method == Method::ipsn; ++k) {
        const std::optional<double>& distance = row.cells[k].distance;
        if (distance && is_of_scatter(table->columns[k])) distances.push_back(std::abs(*distance));
      }
    }
  }
  if (distances.empty()) return;
  facts.push_back({"Paper", fmt::format("ipsn's {} errors of the scatter differ from the paper's "
                                        "by at most {:.1f} standard errors",
                                        distances.size(), std::ranges::max(distances))});
}

Document document_of(const Study& study) {
  const StudyOptions& options = study.options;
  const auto spread = [](const std::vector<double>& ratios) {
    return fmt::format("median {:.2f}, sd {:.2f}", median_of(ratios), sd_of(ratios));
  };
  Document document{
      .title = "Ding and Zheng's simulation study",
      .facts = {{"Design", fmt::format("{} of {} x {} from seed {}, with 3 factors given",
                                       counted(options.runs, "run"), options.rows, options.cols,
                                       options.seed)},
                {"Xi", fmt::format("estimate over truth in one run: ipsn {}; ZL11 {}",
                                   spread(study.ipsn_xi_ratios), spread(study.zl11_xi_ratios))}},
      .warnings = study.warnings};
  add_agreement(study, document.facts);
  document.facts.push_back({"Time", duration(study.seconds)});
  for (const double epsilon : epsilons_of(study.pilots))
    document.tables.push_back(table_of(study.pilots, epsilon, "Table 1: the pilots"));
  document.tables.back().note =
      "Mean (sd) of the largest error of an entry, of an eigenvalue's ratio, and of sqrt(p) "
      "Gamma.\nA 0 marks the scatter, and the others are of the covariance.";
  for (const double epsilon : epsilons_of(study.estimates))
    document.tables.push_back(table_of(study.estimates, epsilon, "Table 2: the estimates"));
  document.tables.back().note =
      "Sigma0 and Sigma are relative Frobenius errors, and the others spectral norms; u marks the "
      "residual.\n"
      "The paper's Sigma and Sigma^-1 do not follow from its definitions, under which Sigma is "
      "Sigma0.\nOurs are as defined.";
  return document;
}

std::string errors_figure(const StudyTable& table, double epsilon, const char* title) {
  Chart chart{.title = fmt::format("{}, epsilon = {:g}", title, epsilon),
              .y_label = "mean error",
              .logarithmic = true,
              .has_categories = true};
  for (const std::string& column : table.columns)
    chart.x_ticks.push_back({to_double(std::ssize(chart.x_ticks)), column});
  std::size_t colour = 0;
  for (const StudyRow& row : table.rows) {
    if (row.epsilon != epsilon) continue;
    Series ours{.name = std::string(name_of(row.method)), .mark = Mark::dot, .colour = colour};
    Series theirs{.name = row.cells[0].paper_mean ? "in the paper" : "",
                  .mark = Mark::ring,
                  .colour = colour};
    for (const StudyCell& cell : row.cells) {
      ours.x.push_back(to_double(std::ssize(ours.x)) + 0.22 * (static_cast<double>(colour) - 1) -
                       0.04);
      ours.y.push_back(cell.mean);
      theirs.x.push_back(ours.x.back() + 0.08);
      theirs.y.push_back(cell.paper_mean.value_or(NAN));
    }
    chart.series.insert(chart.series.end(), {ours, theirs});
    ++colour;
  }
  return svg_of(chart);
}

std::string xi_figure(const Study& study) {
  std::vector<double> rows(study.ipsn_xi_ratios.size());
  std::iota(rows.begin(), rows.end(), 1.0);
  return svg_of(
      {.title = "Xi over the truth in one run, epsilon = 0.2",
       .x_label = "row",
       .y_label = "ratio",
       .series = {{.name = "ipsn", .mark = Mark::dot, .x = rows, .y = study.ipsn_xi_ratios},
                  {.name = "ZL11",
                   .mark = Mark::dot,
                   .colour = 1,
                   .x = rows,
                   .y = study.zl11_xi_ratios}}});
}

}  // namespace

std::string summary_text(const Study& study) {
  const DefaultFloatingPoint floating_point;
  return as_text(document_of(study));
}

void write_report(const std::filesystem::path& path, const Study& study) {
  const DefaultFloatingPoint floating_point;
  Document document = document_of(study);
  document.figures = {xi_figure(study)};
  for (const double epsilon : epsilons_of(study.estimates)) {
    document.figures.push_back(errors_figure(study.pilots, epsilon, "Errors of the pilots"));
    document.figures.push_back(errors_figure(study.estimates, epsilon, "Errors of the estimates"));
  }
  write_html(path, document);
}

}  // namespace tailcov
