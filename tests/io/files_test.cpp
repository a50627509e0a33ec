#include <sys/resource.h>

#include <cmath>
#include <csignal>

#include "io/npy/npz.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"

namespace tailcov::test {
namespace {

using Names = std::vector<std::string>;

using Files = WithFolder;

TEST_F(Files, TablesComeBackBitForBit) {
  const Matrix values = gaussian(5, 3, 1);
  const Labels labels{.rows = {"a", "b", "c", "d", "e,\"f\""}, .columns = {"x", "y;", "z"}};
  write_table(path("t.csv"), values, labels);
  const Table table = read_table(path("t.csv"));
  EXPECT_EQ(relative_error(table.values, values), 0);
  EXPECT_EQ(table.labels.rows, labels.rows);
  EXPECT_EQ(table.labels.columns, labels.columns);
  for (const MatrixView& view :
       {MatrixView(values), MatrixView(values).transposed().block(1, 1, 2, 3)}) {
    write_table(path("t.npy"), view);
    EXPECT_EQ(relative_error(read_table(path("t.npy")).values, view), 0);
  }
}

TEST_F(Files, ANameThatLooksLikeAFormulaStaysText) {
  const Labels labels{.rows = {"#1", "@b"}, .columns = {"=1+1", "'-x", "'y"}};
  write_table(path("t.csv"), gaussian(2, 3, 1), labels);
  EXPECT_TRUE(read("t.csv").starts_with(",'=1+1,''-x,'y\n"));
  EXPECT_EQ(read_table(path("t.csv")).labels.columns, labels.columns);
  EXPECT_EQ(read_table(path("t.csv")).labels.rows, labels.rows);
}

// Every later version must open this file. Never write it again.
TEST_F(Files, AModelOfFormatVersion1Opens) {
  const Model model = load_model(TAILCOV_TESTS_DIR "/models/version-1.npz");
  const Table expected = read_table(TAILCOV_TESTS_DIR "/models/version-1-covariance.csv");
  EXPECT_LE(relative_error(model.dense(Quantity::covariance), expected.values), 1e-14);
  EXPECT_EQ(model.parts().labels.columns, expected.labels.columns);
  EXPECT_EQ(model.parts().labels.rows.back(), "2020-02-11");
  EXPECT_EQ(model.parts().xi.size(), 30);
  const Summary& summary = model.summary();
  EXPECT_EQ(summary.options, (Options{.factors = 2, .threshold = 0.3, .half_life = 40}));
  EXPECT_EQ(summary.constant_columns, std::vector<Index>{5});
  EXPECT_EQ(summary.zero_rows, std::vector<Index>{9});
  EXPECT_EQ(summary.missing_cells, 4);
  EXPECT_TRUE(has_warning(model, "column cash"));
}

// Release 1.1 wrote both files.
TEST(SavedModel, OfTheSecondReleaseOpensWhole) {
  const Model model = load_model(TAILCOV_TESTS_DIR "/models/release-1.1.npz");
  const Table expected = read_table(TAILCOV_TESTS_DIR "/models/release-1.1-covariance.csv");
  EXPECT_LE(relative_error(model.dense(Quantity::covariance), expected.values), 1e-14);
  const Summary& summary = model.summary();
  EXPECT_EQ(
      summary.options,
      (Options{
          .half_life = 40, .scale_columns = true, .short_half_life = 10, .kendall_block = 16}));
  EXPECT_TRUE(summary.scaled_columns);
  EXPECT_EQ(summary.reweight_steps, 2);
  EXPECT_EQ(summary.self_normalisation, 1);
}

TEST_F(Files, AModelComesBackWhole) {
  Matrix data = correlated_sample(30, 12);
  for (Index t = 0; t < 30; ++t) data(t, 4) = 1;
  Labels labels{.rows = Names(30, "day"), .columns = Names(12)};
  labels.columns[0] = "Nestl\xC3\xA9 \xE2\x82\xAC \xF0\x9F\x93\x88";
  labels.columns[1] = "Latin-1 \xE9, overlong \xC0\x80, surrogate \xED\xB2\x80, cut \xE2\x82";
  for (const Options& options :
       {Options{}, Options{.factors = 0, .threshold = CrossValidated{}, .huber = CrossValidated{}},
        Options{.factors = FactorRule::growth,
        .threshold = 0.1,
        .rule = ThresholdRule::scad,
        .huber = 2.0,
        .half_life = 9,
        .repair = false,
        .max_pairs = 7}}) {
    const Model model = fit(data, options, {}, labels);
    save_model(path("m.npz"), model);
    const Model loaded = load_model(path("m.npz"));
    expect_same_fit(loaded, model, 0);
    EXPECT_EQ(loaded.summary().options, options);
    EXPECT_EQ(summary_json(loaded), summary_json(model));
    EXPECT_EQ(loaded.parts().labels.columns, labels.columns);
    EXPECT_EQ(loaded.parts().labels.rows, labels.rows);
  }
  EXPECT_EQ(file_count(), 1);
}

TEST_F(Files, OnlyAModelFromAGpuNamesItsScreen) {
  ModelParts parts = fit(correlated_sample(30, 12)).parts();
  EXPECT_EQ(summary_json(Model(parts)).find("screen"), std::string::npos);
  parts.summary.screen = "fused";
  save_model(path("m.npz"), Model(parts));
  EXPECT_EQ(load_model(path("m.npz")).summary().screen, "fused");
}

TEST_F(Files, ADamagedModelIsRefusedOrUnharmed) {
  const Model model = fit(correlated_sample(8, 5));
  save_model(path("m.npz"), model);
  const std::string whole = read("m.npz");
  for (std::size_t at = 0; at < whole.size(); at += 11) {
    EXPECT_THROW(static_cast<void>(load_model(write("cut.npz", whole.substr(0, at)))), FileError);
    std::string flipped = whole;
    flipped[at] ^= 0x10;
    try {
      expect_same_fit(load_model(write("flipped.npz", flipped)), model, 0);
    } catch (const FileError& error) {
      EXPECT_NE(std::string(error.what()).find("flipped.npz: "), std::string::npos);
    }
  }
}

TEST_F(Files, AModelOfANewerFormatIsRefused) {
  const std::vector<Index> version{2};
  detail::NpzWriter archive(path("m.npz"));
  archive.add("format_version", version);
  archive.commit();
  EXPECT_TRUE(throws<FileError>([&] { return load_model(path("m.npz")); }, "version 2"));
}

TEST_F(Files, AModelThatWouldExhaustMemoryOrTheStackIsRefused) {
  const auto with_array = [&](const char* name, const std::string& bytes) {
    save_model(path("m.npz"), fit(correlated_sample(8, 5)));
    zip_t* archive = zip_open(path("m.npz").c_str(), 0, nullptr);
    const zip_int64_t index = zip_file_add(
        archive, name, zip_source_buffer(archive, bytes.data(), bytes.size(), 0), ZIP_FL_OVERWRITE);
    zip_set_file_compression(archive, index, ZIP_CM_DEFLATE, 6);
    EXPECT_EQ(zip_close(archive), 0);
    return [&] { return load_model(path("m.npz")); };
  };
  constexpr Index kCount = 9'000'000;
  EXPECT_TRUE(throws<FileError>(with_array("xi.npy", detail::encode_npy_header({"<f8", {kCount}}) +
                                                         std::string(8 * kCount, '\0')),
                                "200 times its size"));
  EXPECT_TRUE(throws<FileError>(
      with_array("row_names.npy",
                 detail::encode_npy_header({"<U1", {kCount}}) + std::string(4 * kCount, '\0')),
      "too many texts"));
  const std::u32string nested(100'000, U'[');
  EXPECT_TRUE(throws<FileError>(
      with_array("summary.npy", detail::encode_npy_header({"<U100000", {}}) +
                                    std::string(detail::raw_bytes<char32_t>(nested))),
      "nested too deeply"));
}

// A limit on the size of files stands in for a full disk.
TEST_F(Files, AFailedWriteLeavesTheEarlierFile) {
  const Model model = fit(correlated_sample(30, 400));
  write("m.npz", "earlier");
  write("t.csv", "earlier");
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &before), 0);
  const rlimit small{.rlim_cur = 4096, .rlim_max = before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &small), 0);
  const auto model_refused =
      throws<FileError>([&] { save_model(path("m.npz"), model); }, "too large");
  const auto table_refused =
      throws<FileError>([&] { write_vector(path("t.csv"), model.parts().mean); }, "too large");
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &before), 0);
  ASSERT_NE(std::signal(SIGXFSZ, handler), SIG_ERR);
  EXPECT_TRUE(model_refused);
  EXPECT_TRUE(table_refused);
  EXPECT_EQ(read("m.npz") + read("t.csv"), "earlierearlier");
  EXPECT_EQ(file_count(), 2);
}

}  // namespace
}  // namespace tailcov::test
