#include "tailcov/selftest.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "api/comparison.hpp"
#include "api/gpu_state.hpp"
#include "cuda/cuda_backend.hpp"
#include "runtime/runtime.hpp"
#include "tailcov/fit.hpp"
#include "tailcov/statistics.hpp"
#include "tailcov/version.h"
#include "util/enum_names.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

// Computes an answer in the given context, and compares it with the reference's, which it has
// stored.
using Comparison = std::function<Difference(const Context&)>;

struct Case {
  std::string name;
  std::function<Comparison(const Context& reference)> prepare;
  bool has_few_blocks = false;
};

Difference difference_of(const Model& actual, const Model& expected) {
  return compare(actual.parts(), expected.parts());
}

Difference difference_of(const Matrix& actual, const Matrix& expected) {
  Difference difference;
  difference.add("the matrix", actual, expected);
  return difference;
}

Difference difference_of(const HuberMeans& actual, const HuberMeans& expected) {
  Difference difference;
  difference.add("the means", actual.means, expected.means);
  difference.add("the levels", actual.levels, expected.levels);
  return difference;
}

Difference difference_of(const Eigenpairs& actual, const Eigenpairs& expected) {
  Difference difference;
  difference.add("the eigenvalues", actual.values, expected.values);
  difference.add("the eigenvectors", actual.vectors, expected.vectors);
  return difference;
}

template <class Compute>
Case make_case(const char* name, const Matrix& data, Compute compute) {
  return {.name = fmt::format("{}, {} x {}", name, data.rows(), data.cols()),
          .prepare = [data, compute](const Context& reference) -> Comparison {
            return [data, compute, expected = compute(data, reference)](const Context& context) {
              return difference_of(compute(data, context), expected);
            };
          }};
}

Case fit_case(const char* name, const Matrix& sample, const Options& options = {}) {
  return make_case(name, sample, [options](const Matrix& data, const Context& context) {
    return fit(data, options, context);
  });
}

Case on_few_blocks(Case test) {
  test.has_few_blocks = true;
  return test;
}

// Adds equal and nearly equal rows, a row of zeros, a constant column, and a column of mostly
// zeros.
Matrix awkward(Matrix data) {
  for (Index j = 0; j < data.cols(); ++j) {
    data(1, j) = data(0, j);
    data(data.rows() - 1, j) = data(2, j) + 1e-4 * data(3, j);
    data(5, j) = 0;
  }
  for (Index t = 0; t < data.rows(); ++t) {
    data(t, 1) = 0;
    if (t % 7 != 6) data(t, 2) = 0;
  }
  return data;
}

// Every third column starts late.
Matrix with_gaps(Matrix data) {
  for (Index j = 0; j < data.cols(); j += 3) std::fill_n(&data(0, j), j % (data.rows() / 2), NAN);
  return data;
}

std::vector<Case> cases() {
  const Matrix wide = synthetic_sample(61, 150);
  const Matrix tall = synthetic_sample(277, 53);
  const auto means = [](const Matrix& data, const Context& context) {
    return huber_means(data, {}, context);
  };
  const auto eigenpairs = [](const Matrix& data, const Context& context) {
    return spatial_kendall_eigenpairs(data, 3, context);
  };
  return {make_case("Huber means", awkward(tall), means),
          make_case("Kendall's tau", awkward(tall), spatial_kendall),
          make_case("Kendall's eigenpairs", awkward(wide), eigenpairs),
          fit_case("fit", wide),
          fit_case("fit", tall),
          fit_case("fit, as published", wide, Options::published()),
          on_few_blocks(fit_case("fit, several tiles", synthetic_sample(130, 400))),
          fit_case("fit, awkward rows", awkward(wide)),
          fit_case("fit, missing cells", with_gaps(wide)),
          fit_case("fit, every pair", wide, {.threshold = 0.0, .repair = false}),
          fit_case("fit, few pairs", wide, {.threshold = 0.2, .max_pairs = 60}),
          fit_case("fit, hard rule", tall,
                   {.factors = 4, .threshold = 0.3, .rule = ThresholdRule::hard}),
          fit_case("fit, Lanczos repair", synthetic_sample(24, 1010),
                   {.threshold = 1.2, .rule = ThresholdRule::hard}),
          fit_case("fit, flw", wide, {.method = Method::flw}),
          fit_case("fit, qis", tall, {.method = Method::qis}),
          fit_case("fit, every option", tall,
                   {.factors = FactorRule::growth,
                    .threshold = CrossValidated{},
                    .rule = ThresholdRule::scad,
                    .huber = CrossValidated{},
                    .half_life = 90,
                    .blend = 0.5})};
}

class SelfTester {
 public:
  explicit SelfTester(const Context& context) {
    const Context::Settings& settings = context.settings();
    note("tailcov", TAILCOV_VERSION);
    note("Compiler", __VERSION__);
    note("CPU", fmt::format("{}, {}", name_of(settings.instructions),
                            counted(settings.threads, "thread")));
    if (settings.backend == BackendKind::reference) {
      throw ArgumentError(
          "the self-test compares with the reference, so it needs another back end");
    }
    if (settings.backend != BackendKind::cuda) {
      const Context cpu({.backend = BackendKind::cpu,
                         .instructions = settings.instructions,
                         .threads = settings.threads});
      subjects_.push_back({.backend = "cpu", .context = cpu, .with_few_blocks = cpu});
    }
    if (settings.backend == BackendKind::cpu) return;
    if (settings.devices.empty()) add_gpu(context, settings.device);
    for (const int device : settings.devices) add_gpu(context, device);
    if (settings.devices.size() > 1 && failures_ == 0) add_shared(context);
  }

  SelfTest run(Runtime& runtime) && {
    const Context reference({.backend = BackendKind::reference});
    report_ += fmt::format(
        "\nThe largest error over the largest entry, against the reference. The limit is {:g}.\n",
        Difference::kTolerance);
    const std::vector<Case> all = cases();
    for (Index k = 0; k < std::ssize(all); ++k) {
      const Comparison comparison = all[k].prepare(reference);
      for (const Subject& subject : subjects_) {
        report_ += fmt::format(
            "{:<6}{:<34}{}{}\n", subject.backend, all[k].name,
            outcome(comparison, all[k].has_few_blocks ? subject.with_few_blocks : subject.context),
            subject.remark);
      }
      runtime.report(to_double(k + 1) / to_double(std::ssize(all)));
    }
    report_ += failures_ == 0 ? "\nPassed.\n"
                              : fmt::format("\nFAILED, with {}.\n", counted(failures_, "fault"));
    return {.passed = failures_ == 0, .report = std::move(report_)};
  }

 private:
  struct Subject {
    const char* backend;
    std::string remark{};
    Context context;
    Context with_few_blocks;
  };

  void note(const std::string& heading, const std::string& text) {
    report_ += fmt::format("{:<14}{}\n", heading, text);
  }

  std::string failure(const std::string& cause) {
    ++failures_;
    return "FAILED: " + cause;
  }

  void add_gpu(const Context& context, int asked) {
    try {
      const int device = cuda::find_device(asked);
      cuda::describe_installation(
          device, [&](const char* heading, const std::string& text) { note(heading, text); });
      const std::string which =
          context.settings().devices.empty() ? "" : fmt::format(", GPU {}", device);
      for (const cuda::ScreenKind screen : cuda::available_screens(device)) {
        subjects_.push_back(
            {.backend = "cuda",
             .remark = fmt::format("  ({} screen{})", cuda::screen_name(screen), which),
             .context = GpuState::for_trial(context, {device, screen}),
             .with_few_blocks = GpuState::for_trial(context, {device, screen, kFewBlocks})});
      }
      note("Screen",
           fmt::format("fits use the {} screen, the quickest that passed the first-use check",
                       cuda::screen_name(GpuState::checked(context, device).choice.screen)));
    } catch (const Error& error) {
      const bool expected = cuda::is_present() || asked >= 0;
      note("CUDA", expected ? failure(error.what()) : fmt::format("skipped: {}", error.what()));
    }
  }

  // With few blocks, a fit has several strips for the GPUs to share.
  void add_shared(const Context& context) {
    const Context::Settings settings{.backend = BackendKind::cuda,
                                     .threads = context.settings().threads,
                                     .devices = context.settings().devices};
    subjects_.push_back(
        {.backend = "cuda",
         .remark = "  (the GPUs together)",
         .context = GpuState::with_settings(context, settings),
         .with_few_blocks = GpuState::with_choice(
             context, settings,
             {.screen = GpuState::checked(context, settings.devices[0]).choice.screen,
              .max_blocks = kFewBlocks})});
  }

  std::string outcome(const Comparison& comparison, const Context& context) {
    try {
      const Difference difference = comparison(context);
      if (!difference.fault().empty()) return failure(difference.fault());
      return fmt::format("{:.1e}", difference.error());
    } catch (const Error& error) {
      return failure(error.what());
    }
  }

  std::vector<Subject> subjects_;
  std::string report_;
  Index failures_ = 0;
};

}  // namespace

SelfTest selftest(const Context& context) {
  return with_runtime(context, [&](Runtime& runtime) {
    return runtime.step("self-test", [&] { return SelfTester(context).run(runtime); });
  });
}

}  // namespace tailcov
