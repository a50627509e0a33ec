#include "tailcov/io.hpp"

#include <sys/resource.h>

#include <cmath>
#include <csignal>

#include "io/npy.hpp"
#include "io/npz.hpp"
#include "support/support.hpp"
#include "tailcov/report.hpp"

namespace tailcov::test {
namespace {

using Names = std::vector<std::string>;

class Csv : public WithFolder {
 protected:
  // Each form of the same 3 x 2 table.
  void expect_table(const std::string& text, const Names& rows, const Names& columns) {
    SCOPED_TRACE(text);
    const Table table = read_table(write("data.csv", text));
    const std::vector expected{1.5, -2.0, 30.0, 0.25, 5.0, 6.0};
    EXPECT_EQ(relative_error(table.values, {expected.data(), 3, 2, Order::row_major}), 0);
    EXPECT_EQ(table.labels.rows, rows);
    EXPECT_EQ(table.labels.columns, columns);
  }

  testing::AssertionResult refused(const std::string& text, const std::string& words) {
    return throws<FileError>([&] { return read_table(write("data.csv", text)); }, words);
  }
};

TEST_F(Csv, FindsTheHeaderAndTheRowLabels) {
  expect_table("1.5,-2\n3e1,.25\n+5,6", {}, {});
  expect_table("a,b\n1.5,-2\n30,.25\n5,6\n", {}, {"a", "b"});
  expect_table("Index,b\n1.5,-2\n30,.25\n5,6\n", {}, {"Index", "b"});
  expect_table("x,1.5,-2\ny,30,.25\nz,5,6\n", {"x", "y", "z"}, {});
  expect_table("day,a,b\nx,1.5,-2\ny,30,.25\nz,5,6\n", {"x", "y", "z"}, {"a", "b"});
  expect_table(",0,1\n0,1.5,-2\n1,30,.25\n2,5,6\n", {"0", "1", "2"}, {"0", "1"});
  expect_table("k,a,b\n1,1.5,-2\n2,30,.25\n3,5,6\n", {"1", "2", "3"}, {"a", "b"});
  expect_table("Date,a,b\n202001,1.5,-2\n202002,30,.25\n202003,5,6\n",
               {"202001", "202002", "202003"}, {"a", "b"});
  expect_table("\"a\",\"b\"\n\"x\",1.5,-2\n\"y\",30,.25\n\"z\",5,6\n", {"x", "y", "z"}, {"a", "b"});
}

TEST_F(Csv, TakesTheUsualDialects) {
  expect_table("\xEF\xBB\xBFu,b\r\n1.5,-2\r\n\r\n30,.25\r\n5,6\r\n", {}, {"u", "b"});
  expect_table("a,1\tb\n1.5\t-2\n30\t.25\n5\t6\n", {}, {"a,1", "b"});
  expect_table("a,b,\n1.5,-2,\n30,.25,\n5,6,\n,,\n", {}, {"a", "b"});
  expect_table("a;b\r1.5;-2\r30;.25\r5;6", {}, {"a", "b"});
  expect_table("\"a, \"\"A\"\"\" , b \n 1.5 ,\"-2\"\n30,.25\n5,6\n", {}, {"a, \"A\"", "b"});
}

TEST_F(Csv, MissingCellsAreNotZeros) {
  const Table table = read_table(write("data.csv", ",2,3\n4,NA,6\n7,8,nan\n"));
  ASSERT_EQ(table.values.rows(), 3);
  for (Index k = 0; k < 3; ++k) EXPECT_TRUE(std::isnan(table.values(k, k)));
}

TEST_F(Csv, SaysWhatIsWrongAndWhere) {
  EXPECT_TRUE(refused("", "data.csv: it is empty"));
  EXPECT_TRUE(refused("a,b\n", "no numbers"));
  EXPECT_TRUE(refused("a,b\n1.5,2\n\n3,oops\n", "line 4, column 2: 'oops'"));
  EXPECT_TRUE(refused("a,b\noops,2\n3.5,4\n5,6\n", "line 2, column 1: 'oops'"));
  EXPECT_TRUE(refused("1.5,oops,3.5\n4,5,6\n7,8,9\n", "line 1, column 2: 'oops'"));
  EXPECT_TRUE(refused("a,b\n1.5,2\n3\n", "line 3 has 1 cell"));
  EXPECT_TRUE(refused("a,b\n1.5,2\n3,4,5\n", "line 3 has 3 cells"));
  EXPECT_TRUE(refused("Returns\na,b\n1.5,2\n", "title"));
  EXPECT_TRUE(refused("day,a,b\nx,1.5,2\ny,3,4\nTotal,4.5,6\n", "line 4, 'Total'"));
  EXPECT_TRUE(refused("a;b\n1,5;2,5\n", "'2,5'"));
  EXPECT_TRUE(refused("\"a,b\n1,2\n", "quote"));
  EXPECT_TRUE(refused("\xFF\xFEx", "UTF-16"));
  EXPECT_TRUE(throws<FileError>([&] { return read_table(path("absent.csv")); }, "No such file"));
  EXPECT_TRUE(throws<FileError>([&] { return read_table(path("")); }, "directory"));
}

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

TEST_F(Files, ABadNpyIsNamedAsSuch) {
  const auto refused = [&](const detail::NpyHeader& header, std::size_t bytes, const char* words) {
    write("t.npy", detail::encode_npy_header(header) + std::string(bytes, 'x'));
    return throws<FileError>([&] { return read_table(path("t.npy")); }, words);
  };
  EXPECT_TRUE(refused({"<f8", {3, 2}}, 47, "cut short"));
  EXPECT_TRUE(refused({"<f8", {Index{1} << 40, Index{1} << 40}}, 0, "damaged"));
  EXPECT_TRUE(refused({"<c16", {3, 2}}, 96, "'<c16'"));
  EXPECT_TRUE(refused({"<f8", {1, 1, 1}}, 8, "3 dimensions"));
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
