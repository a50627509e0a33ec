// Every rank generates the whole sample, so that each can compare the distributed fit with a fit of
// its own. No test uses ASSERT, since a rank that returned early would leave the others waiting.

#include <cmath>
#include <numeric>
#include <string>

#include "cuda/cuda_backend.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"
#include "tailcov/mpi.hpp"

namespace tailcov::test {

std::vector<Context> contexts_under_test() { return {}; }

namespace {

int my_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int rank_count() {
  int count = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &count);
  return count;
}

bool is_last() { return my_rank() == rank_count() - 1; }

const Context& cpu() {
  static const Context context({.backend = BackendKind::cpu});
  return context;
}

// A GPU, if there is one. It is checked once.
const Context& best() {
  static const Context context(
      {.backend = detail::cuda::is_present() ? BackendKind::cuda : BackendKind::cpu});
  return context;
}

// The ranks' shares are in these proportions.
using Shares = std::vector<Index>;

Index first_column(Index cols, int rank, Shares shares) {
  shares.resize(rank_count(), 1);
  const Index total = std::reduce(shares.begin(), shares.end());
  if (total == 0) return rank == 0 ? 0 : cols;
  return cols * std::reduce(shares.begin(), shares.begin() + rank) / total;
}

struct Job {
  Matrix data = correlated_sample(30, 211);
  Options options{};
  Shares shares{5, 2, 1, 3};
  Context context = best();
  std::vector<std::string> names{};

  [[nodiscard]] Index first() const { return first_column(data.cols(), my_rank(), shares); }
  [[nodiscard]] Index count() const {
    return first_column(data.cols(), my_rank() + 1, shares) - first();
  }

  [[nodiscard]] mpi::ShardedModel fit() const {
    Labels labels;
    if (!names.empty()) labels.columns.assign(&names[first()], &names[first()] + count());
    return mpi::fit(MPI_COMM_WORLD, MatrixView(data).block(0, first(), data.rows(), count()),
                    options, context, labels);
  }

  // Returns the fit of one process.
  Model expect_as_alone(int sharing = rank_count()) const {  // NOLINT(*-use-nodiscard)
    const Model expected = tailcov::fit(data, options, cpu(), {.columns = names});
    const mpi::ShardedModel sharded = fit();
    EXPECT_EQ(sharded.first(), first());
    EXPECT_EQ(sharded.dimension(), data.cols());
    EXPECT_EQ(std::ssize(sharded.parts().residual.row_starts), count() + 1);
    EXPECT_EQ(sharded.summary().ranks, sharing);
    ModelParts theirs = expected.parts();
    if (sharing < rank_count()) {
      theirs.summary.warnings.push_back(sharded.summary().warnings.back());
      EXPECT_TRUE(theirs.summary.warnings.back().starts_with("rank 0 did the whole fit"));
    }
    EXPECT_EQ(sharded.summary().warnings, theirs.summary.warnings);
    const std::optional<Model> whole = sharded.gather(rank_count() - 1);
    EXPECT_EQ(whole.has_value(), is_last());
    if (whole) {
      expect_same_fit(Model(whole->parts()), Model(theirs));
      EXPECT_EQ(whole->parts().labels.columns, names);
    }
    return expected;
  }

  void expect_operations_as_alone() const {
    const Model expected = tailcov::fit(data, options, cpu());
    const mpi::ShardedModel sharded = fit();
    const Matrix columns = gaussian(data.cols(), 3, 1);
    const auto own = [&](const Matrix& whole) {
      return MatrixView(whole).block(first(), 0, count(), 3);
    };
    EXPECT_LE(relative_error(sharded.multiply(own(columns)), own(expected.multiply(columns))),
              1e-9);
    EXPECT_LE(relative_error(sharded.solve(own(columns)), own(expected.solve(columns))), 1e-9);
  }
};

Matrix with_gaps(Matrix data) {
  for (Index j = 0; j < data.cols() / 3; j += 2) {
    for (Index t = 0; t < j % 14; ++t) data(t, j) = NAN;
  }
  return data;
}

// No factor dominates. Rounding moves an eigenvector by 1e-16 of the largest eigenvalue over its
// gap.
TEST(EachBackend, SelfNormalisesSkewedDataAsLittleAsOneProcessDoes) {
  Job job{.data = correlated_sample(120, 150)};
  for (Index j = 0; j < 150; ++j) {
    for (Index t = 0; t < 120; ++t)
      job.data(t, j) = std::exp(2 * std::tanh(job.data(t, j) - detail::to_double(j % 5)));
  }
  EXPECT_LT(job.expect_as_alone().summary().self_normalisation, 0.9);
}

TEST(EachBackend, ScalesReweightsAndRestoresAsOneProcessDoes) {
  Job job{.data = with_gaps(correlated_sample(45, 150)), .options = {.reweight = 2}};
  for (Index t = 0; t < 45; ++t) {
    for (Index j = 0; j < 150; ++j) job.data(t, j) *= std::exp(2 * std::sin(j));
    if (t > 3) job.data(t, 140) = NAN;
  }
  const Summary summary = job.expect_as_alone().summary();
  EXPECT_TRUE(summary.scaled_columns);
  EXPECT_EQ(summary.sparse_columns, std::vector<Index>{140});
  job.shares = {0, 1, 0, 1};
  job.options = {.threshold = CrossValidated{}, .half_life = 30};
  job.expect_as_alone();
}

TEST(EachBackend, ShrinksAndNamesTwinsOnDifferentRanks) {
  Job job{.data = gaussian(120, 150, 1), .options = {.rule = ThresholdRule::hard}};
  for (Index t = 0; t < 120; ++t) job.data(t, 149) = job.data(t, 3) + 0.02 * job.data(t, 149);
  const Model model = job.expect_as_alone();
  EXPECT_EQ(model.summary().threshold.used, 1);
  EXPECT_TRUE(has_warning(model, "column 4 and column 150"));
}

TEST(EachBackend, AgreesWithOneProcessOnUnevenShares) {
  const Job job{.data = correlated_sample(30, 650), .options = {.threshold = 0.7}};
  EXPECT_GT(job.expect_as_alone().summary().threshold.pairs, 300);
}

TEST(EachBackend, AgreesWhenARankHasNoColumnOrOnlyConstantOnes) {
  Job job{.data = with_gaps(correlated_sample(30, 110)), .shares = {10, 0, 1, 0}};
  for (Index t = 0; t < job.data.rows(); ++t) {
    for (Index j = 100; j < job.data.cols(); ++j) job.data(t, j) = 3;
  }
  job.expect_as_alone();
}

TEST(EachBackend, RaisesTheThresholdAlikeUnderALimitOnPairs) {
  const Job job{.options = {.threshold = 0.1, .max_pairs = 100}};
  EXPECT_TRUE(job.expect_as_alone().summary().threshold.raised_for_pairs);
}

TEST(EachBackend, MayDifferFromRankToRank) {
  Job job{.context = my_rank() % 2 == 0 ? best() : cpu()};
  for (Index j = 0; j < job.data.cols(); ++j) {
    for (Index t = 1; t < 4; ++t) job.data(t, j) = job.data(0, j) * (1 + 1e-4 * std::sin(t * j));
  }
  job.expect_as_alone();
}

TEST(Sharded, RepairsToTheSameThreshold) {
  for (const Index cols : {211, 1300}) {
    const Job job{.data = correlated_sample(30, cols),
                  .options = {.threshold = 0.4, .rule = ThresholdRule::hard}};
    EXPECT_TRUE(job.expect_as_alone().summary().threshold.raised_for_definiteness);
  }
}

TEST(Sharded, AgreesForEachOptionAndRival) {
  for (const Options& options : std::vector<Options>{
           {.factors = Index{0}},
           {.factors = FactorRule::growth, .threshold = 0.0, .repair = false},
           {.factors = FactorRule::ratio, .rule = ThresholdRule::scad, .huber = 2.0},
           {.threshold = CrossValidated{}, .huber = CrossValidated{}, .half_life = 40},
           {.method = Method::poet, .threshold = CrossValidated{}},
           {.method = Method::sample},
           {.method = Method::ledoit_wolf},
           {.method = Method::qis}}) {
    Job{.options = options}.expect_as_alone();
  }
}

TEST(Sharded, AgreesOnGapsAndAwkwardNumbers) {
  Job job{.data = with_gaps(correlated_sample(44, 211)),
          .options = {.threshold = CrossValidated{}}};
  for (Index j = 0; j < job.data.cols(); ++j) {
    job.names.push_back("v" + std::to_string(j));
    job.data(20, j) = 0;
    job.data(21, j) = j < 150 ? 0 : job.data(21, j);
    job.data(31, j) = job.data(30, j);
    job.data(33, j) = job.data(32, j) * (1 + 1e-4 * std::sin(j));
  }
  for (Index t = 0; t < job.data.rows(); ++t) {
    job.data(t, 190) = 7;
    job.data(t, 205) = job.data(t, 1);
    if (t > 4) job.data(t, 140) = NAN;
  }
  EXPECT_TRUE(has_warning(job.expect_as_alone(), "column v1 = column v205"));
}

TEST(Sharded, AgreesWhenTooFewColumnsRemainForWideData) {
  Job job{.data = correlated_sample(30, 40)};
  std::fill_n(&job.data(0, 10), 30 * 15, 1.0);
  job.expect_as_alone();
}

TEST(EachBackend, SharesTheRowsOfTallData) {
  Job job{.data = correlated_sample(300, 21), .options = {.threshold = 0.4, .kendall_block = 20}};
  for (Index j = 0; j < 21; ++j) job.data(15, j) = job.data(0, j) * (1 + 1e-4 * std::sin(j));
  EXPECT_GT(job.expect_as_alone().summary().threshold.pairs, 5);
}

TEST(Sharded, AgreesOnTallDataForEachOption) {
  for (const Options& options : std::vector<Options>{
           {},
           Options::published(),
           {.threshold = 0.1, .rule = ThresholdRule::hard, .max_pairs = 30},
           {.threshold = CrossValidated{}, .huber = CrossValidated{}, .half_life = 400},
           {.method = Method::poet, .threshold = CrossValidated{}}}) {
    Job{.data = correlated_sample(700, 33), .options = options}.expect_as_alone();
  }
  Job{.data = correlated_sample(9000, 9), .shares = {0, 1, 0, 2}}.expect_as_alone();
  Job{.data = with_gaps(correlated_sample(400, 30))}.expect_as_alone();
}

TEST(Sharded, LeavesToOneRankWhatNeedsWholeMatrices) {
  Job{.data = correlated_sample(90, 20), .options = {.method = Method::qis}}.expect_as_alone(1);
  Job{.data = correlated_sample(30, 50), .options = {.method = Method::flw}}.expect_as_alone(1);
  Job{.options = {.blend = 0.3}, .shares = {0, 1, 0, 2}}.expect_as_alone(1);
}

TEST(Sharded, MultipliesAndSolvesAsOneProcessDoes) {
  Job{}.expect_operations_as_alone();
  Job{.shares = {0, 1, 0, 2}}.expect_operations_as_alone();
  Job{.options = {.method = Method::qis}}.expect_operations_as_alone();
  Job{.data = correlated_sample(90, 20)}.expect_operations_as_alone();
}

TEST(Sharded, GivesTheSameBitsOnAnyNumberOfThreads) {
  Job job{.data = correlated_sample(30, 900)};
  const mpi::ShardedModel expected = job.fit();
  job.context = Context({.threads = 2 + my_rank()});
  EXPECT_EQ(job.fit().parts().residual.values, expected.parts().residual.values);
}

TEST(Sharded, HoldsOnlyItsShareOfTheMemory) {
  const Job job{.data = simulate({.rows = 250, .cols = 6000}).data, .shares = {}, .context = cpu()};
  const double alone = static_cast<double>(fit(job.data, {}, cpu()).summary().peak_bytes);
  // Some 20 MB of it is the same at any size.
  EXPECT_LE(job.fit().summary().peak_bytes, 2e7 + 1.25 * (alone - 2e7) / rank_count());
}

TEST(Sharded, HoldsOnlyItsShareOfTallDataToo) {
  const Job job{.data = gaussian(100'000, 40, 1), .shares = {}, .context = cpu()};
  const double alone = static_cast<double>(fit(job.data, {}, cpu()).summary().peak_bytes);
  const double data = 8.0 * 100'000 * 40;
  EXPECT_LE(job.fit().summary().peak_bytes, alone + 5e6 - data + data / rank_count());
}

TEST(Sharded, CountsWhatOneRankGathers) {
  if (rank_count() == 1) GTEST_SKIP() << "it takes two";
  Job job{.data = gaussian(20'000, 50, 1), .options = {.method = Method::sample}};
  const std::int64_t alone = fit(job.data, job.options, cpu()).summary().peak_bytes;
  job.context = Context({.backend = BackendKind::cpu, .memory_budget = alone + 4'000'000});
  EXPECT_TRUE(throws<MemoryError>([&] { return job.fit(); }, "on rank 0: the job needs"));
}

TEST(Errors, OfOneRanksDataReachAllWithTheirType) {
  Job job;
  job.data(3, 210) = INFINITY;
  EXPECT_TRUE(throws<DataError>([&] { return job.fit(); }, "row 4, column 211 is infinite"));
  job = {.context = Context({.memory_budget = is_last() ? 1000 : 0})};
  EXPECT_TRUE(throws<MemoryError>([&] { return job.fit(); }, "the budget is 1.0 kB"));
  const mpi::ShardedModel model = Job{}.fit();
  const std::vector column(job.count() + (is_last() ? 1 : 0), 1.0);
  EXPECT_TRUE(throws<ArgumentError>([&] { return model.solve(column); }, "was given vectors"));
  EXPECT_TRUE(throws<ArgumentError>([&] { return model.gather(9); }, "there is no rank 9"));
}

TEST(Errors, NameTheRanksThatDiffer) {
  if (rank_count() == 1) GTEST_SKIP() << "it takes two";
  const auto fails = [](const Job& job, const char* words) {
    return throws<ArgumentError>([&] { return job.fit(); }, words);
  };
  EXPECT_TRUE(fails({.data = correlated_sample(is_last() ? 31 : 30, 211)}, "rows: 30 and 31"));
  EXPECT_TRUE(fails({.options = {.repair = is_last()}}, "differ in their options"));
}

TEST(Errors, AtAnyStepLeaveNoRankWaiting) {
  int steps = 0;
  for (bool is_done = false; !is_done; ++steps) {
    int left = steps;
    const auto progress = [&](const Progress& /*now*/) { return !is_last() || left-- > 0; };
    const Job job{.options = {.threshold = CrossValidated{}},
                  .context = Context({.backend = BackendKind::cpu, .progress = progress})};
    is_done = !throws<Cancelled>([&] { return job.fit(); }, "cancelled during");
  }
  EXPECT_GT(steps, 12);
}

// With a budget that passes the preflight but is too small for the pairs, a rank fails in the
// middle of the ring.
TEST(Errors, WhilePanelsAreUnderWayLeaveNoRankWaiting) {
  Job job{.data = correlated_sample(30, 1500), .options = {.factors = Index{0}, .repair = false}};
  int late_failures = 0;
  for (std::int64_t budget = 1; true;) {
    bool has_scanned = false;
    const auto progress = [&](const Progress& now) {
      has_scanned = now.step == "threshold";
      return true;
    };
    job.context = Context({.backend = BackendKind::cpu,
                           .memory_budget = is_last() ? budget : 0,
                           .progress = progress});
    try {
      EXPECT_GT(job.fit().summary().threshold.pairs, 0);
      break;
    } catch (const MemoryError& error) {
      budget = error.needed_bytes();
      late_failures += has_scanned ? 1 : 0;
    }
  }
  if (rank_count() > 1 && is_last()) {
    EXPECT_GT(late_failures, 0);
  }
}

TEST(Communicator, MayBeAPartOfTheJobAndKeepsItsOwnMessages) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, my_rank() % 2, 0, &half);
  int size = 0;
  MPI_Comm_size(half, &size);
  int message = 0;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(&message, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, half, &request);
  EXPECT_EQ(mpi::fit(half, correlated_sample(30, 100, my_rank()), {}, cpu()).dimension(),
            100 * size);
  const int own = 5;
  MPI_Send(&own, 1, MPI_INT, my_rank() / 2, 0, half);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  EXPECT_EQ(message, own);
  MPI_Comm_free(&half);
}

}  // namespace
}  // namespace tailcov::test

int main(int argc, char** argv) {
  int provided = 0;
  const bool is_single = std::string_view(argv[argc - 1]) == "single";
  MPI_Init_thread(&argc, &argv, is_single ? MPI_THREAD_SINGLE : MPI_THREAD_FUNNELED, &provided);
  testing::InitGoogleTest(&argc, argv);
  const int status = RUN_ALL_TESTS();
  MPI_Finalize();
  return status;
}
