// Data files as people save them.

#include <zlib.h>

#include <cmath>
#include <span>

#include "io/npy/npy.hpp"
#include "io/text/numbers.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "util/dates.hpp"
#include "util/text.hpp"

namespace tailcov::test {
namespace {

using Names = std::vector<std::string>;
using namespace std::string_literals;

class Reader : public WithFolder {
 protected:
  Table table_of(const std::string& text, const ReadOptions& options = {}) {
    return read_table(write("data.csv", text), options);
  }

  // Expects the text to read as the fixture's 3 x 2 table, and returns the reader's description.
  std::string expect_table(const std::string& text, const Names& rows, const Names& columns,
                           const ReadOptions& options = {}) {
    SCOPED_TRACE(text);
    const Table table = table_of(text, options);
    const std::vector expected{1.5, -2.0, 30.0, 0.25, 5.0, 6.0};
    EXPECT_EQ(relative_error(table.values, {expected.data(), 3, 2, Order::row_major}), 0);
    EXPECT_EQ(table.labels.rows, rows);
    EXPECT_EQ(table.labels.columns, columns);
    return table.description;
  }

  testing::AssertionResult refused(const std::string& text, const std::string& words,
                                   const ReadOptions& options = {}) {
    return throws<Error>([&] { return table_of(text, options); }, words);
  }

  std::string gzipped(const std::string& bytes, int copies = 1) {
    gzFile file = gzopen(path("packed").c_str(), "wb");
    for (int k = 0; k < copies; ++k) gzfwrite(bytes.data(), 1, bytes.size(), file);
    gzclose(file);
    return read("packed");
  }

  const Names ab{"a", "b"};
  const Names xyz{"x", "y", "z"};
  const Names days{"2020-01-02", "2020-01-13", "2020-02-03"};
};

testing::AssertionResult says(const std::string& text, const std::string& words) {
  if (text.find(words) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "it says: " << text;
}

TEST_F(Reader, FindsTheHeaderAndTheRowLabels) {
  expect_table("1.5,-2\n3e1,.25\n+5,6", {}, {});
  expect_table("a,b\n1.5,-2\n30,.25\n5,6\n", {}, ab);
  expect_table("# a b\n1.5 -2\n 30   .25\n5\t6 \n", {}, ab);
  expect_table("Index,b\n1.5,-2\n30,.25\n5,6\n", {}, {"Index", "b"});
  expect_table("x,1.5,-2\ny,30,.25\nz,5,6\n", xyz, {});
  expect_table("a,kind,b\n1.5,x,-2\n30,y,.25\n5,z,6\n", xyz, ab);
  expect_table("day,a,7203\nx,1.5,-2\ny,30,.25\nz,5,6\n", xyz, {"a", "7203"});
  expect_table(",0,1\n0,1.5,-2\n1,30,.25\n2,5,6\n", {"0", "1", "2"}, {"0", "1"});
  EXPECT_TRUE(says(expect_table("id,a,b\n1,1.5,-2\n2,30,.25\n3,5,6\n", {"1", "2", "3"}, ab),
                   "row labels in column 1 (`row_labels = false`"));
  expect_table("\"a\",\"b\"\n\"x\",1.5,-2\n\"y\",30,.25\n\"z\",5,6\n", xyz, ab);
  expect_table("id,a,b\n,%,%\nx,1.5,-2\ny,30,.25\nz,5,6\n", xyz, ab);
  expect_table("id,a,b\n,-,-\nx,1.5,-2\ny,30,.25\nz,5,6\n", xyz, ab);
  expect_table(",Date,a,b\n0,2020-01-02,1.5,-2\n1,2020-01-13,30,.25\n2,2020-02-03,5,6\n", days, ab);
  expect_table("v,x,y,z\na,1.5,30,5\nb,-2,.25,6\n", xyz, ab, {.transpose = true});
  expect_table("7.5,8\n1.5,-2\n30,.25\n5,6\n", {}, {"7.5", "8"}, {.header = true});
  expect_table("9,1.5,-2\n4,30,.25\n7,5,6\n", {"9", "4", "7"}, {}, {.row_labels = true});
  EXPECT_EQ(table_of("1,1.5\n2,30\n3,5\n", {.row_labels = false}).values.cols(), 2);
}

TEST_F(Reader, TakesTheUsualDialects) {
  expect_table("\xEF\xBB\xBFu,b\r\n1.5,-2\r\n\r\n30,.25\r\n5,6\r\n", {}, {"u", "b"});
  expect_table("a,1\tb\n1.5\t-2\n30\t.25\n5\t6\n", {}, {"a,1", "b"});
  expect_table("a,b,\n1.5,-2,\n30,.25,\n5,6,\n,,\n", {}, ab);
  expect_table("a,b\n1.5,-2,\n30,.25,\n5,6,\n", {}, ab);
  expect_table("sep=;\ra;b\r1,5;-2\r30;0,25\r5;6", {}, ab);
  expect_table("a,b\n\"1,5\",-2\n30,\"0,25\"\n5,6", {}, ab);
  expect_table("a|b\n150%|(2)\n$30|25 %\n5|6", {}, ab);
  expect_table("\"a, \"\"A\"\"\" ,\"b\nc\"\n 1.5 ,\"-2\"\n30,.25\n5,6\n", {}, {"a, \"A\"", "b c"});
  expect_table("a;b\n1.500;-2\n30;.25\n5;6", {}, ab);
  EXPECT_TRUE(refused("a;b\n1.500;2\n3;4\n5;6", "line 2 has '1.500', whose mark may be decimal"));
  EXPECT_EQ(table_of("a;b\n1.500;2\n3;4\n5;6", {.decimal = DecimalMark::comma}).values(0, 0), 1500);
}

TEST_F(Reader, TakesOtherEncodingsAndGzip) {
  const std::string rows = ",b\n1.5,-2\n30,.25\n5,6\n";
  const Names names{"\u00E9", "b"};
  EXPECT_TRUE(says(expect_table("\xE9" + rows, {}, names), "read as Windows-1252"));
  expect_table("\xE9" + rows, {}, {"\u0439", "b"}, {.encoding = "CP1251"});
  std::string little;
  std::string big;
  for (const char letter : "\xE9" + rows) {
    little += {letter, '\0'};
    big += {'\0', letter};
  }
  for (const std::string& text : {"\xFF\xFE" + little, "\xFE\xFF" + big, little, big}) {
    expect_table(text, {}, names);
  }
  expect_table(gzipped("\xFF\xFE" + little), {}, names);
  expect_table(gzipped("a,b\n1.5,-2\n3") + gzipped("0,.25\n5,6\n"), {}, ab);
  const std::string packed = gzipped("a" + rows);
  expect_table(packed + std::string(300'000, '\0'), {}, ab);
  EXPECT_TRUE(refused(packed.substr(0, packed.size() - 6), "cut short"));
  EXPECT_TRUE(refused("a" + rows, "unknown", {.encoding = "runes"}));
}

TEST(Numbers, AreReadAsPeopleWriteThem) {
  for (const auto& [text, value] :
       std::vector<std::pair<std::string, double>>{{"1.1%", 0.011},
                                                   {"1e2%", 1},
                                                   {"-$1,234.5", -1234.5},
                                                   {"(1 234)", -1234},
                                                   {"12-", -12},
                                                   {"\u22123", -3},
                                                   {"1'234'567", 1'234'567},
                                                   {"5\u00A0\u20AC", 5},
                                                   {"=\"0.5\"", 0.5}}) {
    EXPECT_EQ(detail::parse_number(text, '.'), value) << text;
  }
  EXPECT_EQ(detail::parse_number("1.234,5", ','), 1234.5);
  for (const char* word :
       {"1,23", "0,123", "1,2345", "1.2.3", "--1", "1 2", "2020-01", "12a", "$"}) {
    EXPECT_FALSE(detail::parse_number(word, '.')) << word;
  }
}

TEST_F(Reader, RoundsNumbersOfAnyLengthAsStrtodDoes) {
  const Matrix sizes = gaussian(200, 54, 1);
  std::string text;
  std::vector<double> expected;
  for (Index t = 0; t < sizes.rows(); ++t) {
    for (Index j = 0; j < sizes.cols(); ++j) {
      const std::string cell = fmt::format("{:.{}f}", sizes(t, j) * std::pow(10, t % 14), j % 18) +
                               (j < 36 ? "" : "e-3");
      expected.push_back(std::stod(cell));
      text += cell + (j + 1 < sizes.cols() ? ',' : '\n');
    }
  }
  const Table table = table_of(text, {.header = false, .row_labels = false});
  EXPECT_EQ(relative_error(table.values, {expected.data(), 200, 54, Order::row_major}), 0);
}

TEST_F(Reader, NeverMakesZerosOfMissingCells) {
  const Table table =
      table_of("1,2,3,4,5,6,7.5,8\n,NA,NaN,null,#N/A,-,gone,-999.0\n1,2,3,4,5,6,7,8\n",
               {.missing = {"gone", "-999"}});
  ASSERT_EQ(table.values.rows(), 3);
  for (Index j = 0; j < 8; ++j) EXPECT_TRUE(std::isnan(table.values(1, j))) << j;
  EXPECT_TRUE(says(table_of("a,b\n1.5,-999\n").warnings.at(0), "`missing = -999`"));
}

TEST_F(Reader, SkipsTitlesFootersAndOtherTables) {
  const std::string table = "id,a,b\nx,1.5,-2\ny,30,.25\nz,5,6\n";
  EXPECT_TRUE(says(expect_table("Returns,,\nYear,2020\n\n" + table + "\nSource: X,2021\n", xyz, ab),
                   "skipped 3 lines of text"));
  expect_table(table + "Total,36.5,4.25\n", xyz, ab);
  expect_table("id,a,b\nx,1.5,-2\n# checked\ny,30,.25\nid,a,b\nz,5,6\nend\n", xyz, ab);
  const std::string stacked =
      "Missing is -99.99\n\nOne\n,c,d\n196501,1,-99.99\n196502,3,4\n196503,5,6\n\nTwo\n" + table;
  EXPECT_TRUE(says(table_of(stacked).description, "table 1 of 2, 'One' (`table`"));
  EXPECT_TRUE(std::isnan(table_of(stacked).values(0, 1)));
  expect_table(stacked, xyz, ab, {.table = 2});
  EXPECT_TRUE(refused(stacked, "it has 2 tables", {.table = 3}));
}

TEST_F(Reader, PutsDatesInOrderWhateverTheirSpelling) {
  for (const Names& dates :
       std::vector<Names>{{"2020/1/2", "2020/1/13", "2020/2/3"},
                          {"20200102", "20200113", "20200203"},
                          {"02.01.2020", "13.01.2020", "03.02.2020"},
                          {"1/2/20", "1/13/20", "2/3/20"},
                          {"2-Jan-20", "13-Jan-20", "3-Feb-20"},
                          {"\"Jan 2, 2020\"", "\"Mon, January 13th, 2020\"", "3 Feb 2020"},
                          {"2020-01-02T00:00:00Z", "2020-01-13 00:00-05:00", "2020-02-03 12:00 AM"},
                          {"43832", "43843", "43864"},
                          {"1577923200", "1578873600", "1580688000"}}) {
    expect_table(
        "date,a,b\n" + dates[2] + ",5,6\n" + dates[1] + ",30,.25\n" + dates[0] + ",1.5,-2\n", days,
        ab);
  }
  expect_table("year,month,day,a,b\n2020,1,13,30,.25\n2020,1,2,1.5,-2\n2020,2,3,5,6\n", days, ab);
  expect_table("q,a,b\n2019Q4,1.5,-2\nQ1 2020,30,.25\n2020M05,5,6\n",
               {"2019-10", "2020-01", "2020-05"}, ab);
  for (const char* text :
       {"2021-02-29", "2020-13-01", "MARCH1", "1-2", "s001", "2020-01-02 25:00"}) {
    EXPECT_FALSE(detail::is_date(text)) << text;
  }
}

TEST_F(Reader, AsksAboutDayAndMonthOnlyWhereItMatters) {
  const std::string same_order = "d,a,b\n01/03/2020,5,6\n01/02/2020,30,.25\n01/01/2020,1.5,-2\n";
  expect_table(same_order, {"01/01/2020", "01/02/2020", "01/03/2020"}, ab);
  EXPECT_TRUE(refused(same_order, "`date_order`", {.from = "2020-02"}));
  const std::string unclear = "d,a,b\n01/01/2020,1.5,-2\n02/01/2020,30,.25\n01/02/2020,5,6\n";
  EXPECT_TRUE(refused(unclear, "`date_order = day-first`"));
  expect_table(unclear, {"2020-01-01", "2020-01-02", "2020-02-01"}, ab,
               {.date_order = DateOrder::day_first});
}

TEST_F(Reader, KnowsTheLayoutsOfQuotesAndOfGenes) {
  const std::string quotes = "2020-01-02,9,1.5,9,-2\n2020-01-13,9,30,9,.25\n2020-02-03,9,5,9,6\n";
  expect_table("Ticker,a,a,b,b\nPrice,Close,Adj Close,Open,Close\nDate,,,,\n" + quotes, days, ab);
  expect_table("Price,Open,Close,Open,Close\nTicker,a,a,b,b\n" + quotes, days, ab);
  expect_table("Index,a.Open,a.Close,b.Open,b.Close\n" + quotes, days, ab);
  EXPECT_EQ(table_of("Date,OPEN,LOW,A,B\n" + quotes).values.cols(), 4);
  const std::string lines =
      "2020-01-13,a,30,9\n2020-01-02,a,1.5,9\n2020-02-03,a,5,9\n"
      "2020-01-02,b,-2,9\n2020-01-13,b,.25,9\n2020-02-03,b,6,9\n";
  expect_table("date,ticker,ret,price\n" + lines, days, ab);
  EXPECT_TRUE(refused("date,ticker,u,v\n" + lines, "`field` among 'u', 'v'"));
  expect_table("date,ticker,u,v\n" + lines, days, ab, {.field = "u"});
  EXPECT_TRUE(
      refused("date,ticker,ret,v\n" + lines + "2020-01-02,b,1,1\n", "line 8, column 1: 'b' at"));
  const std::string genes =
      "Name\tDescription\tx\ty\tz\na\tna\t1.5\t30\t5\nb\t5\" end\t-2\t.25\t6\n";
  expect_table("#1.2\n2\t3\n" + genes, xyz, ab);
  EXPECT_TRUE(refused("#1.2\n9\t3\n" + genes, "declares 9 rows of 3 samples and has 2"));
  const std::string geo =
      "!Sample\t1\t1\t1\n!series_matrix_table_begin\nID_REF\tx\ty\tz\n7\t1.5\t30\t5\n9\t-2\t."
      "25\t6\n";
  expect_table(geo + "!series_matrix_table_end\n", xyz, {"7", "9"});
  EXPECT_TRUE(refused(geo, "cut short"));
}

TEST_F(Reader, JoinsSeriesByDateAndMakesReturnsOfPrices) {
  const std::string header = "Date,Open,High,Low,Close,Volume\n";
  const std::vector files{
      write("A.csv", header + "2020-01-02,1,1,1,8,5\n2020-01-03,null,null,null,null,null\n2020-01-"
                              "06,1,1,1,4\n2020-01-07,1,1,1,6,5\n"),
      write("B.csv.gz", gzipped(header + "2020-01-07,1,1,1,3,5\n2020-01-06,1,1,1,1,5\n"))};
  const Table table = read_tables(files, {.prices = true});
  EXPECT_EQ(table.labels.columns, (Names{"A", "B"}));
  EXPECT_EQ(table.labels.rows, (Names{"2020-01-06", "2020-01-07"}));
  EXPECT_EQ((std::vector{table.values(0, 0), table.values(1, 0), table.values(1, 1)}),
            (std::vector{-0.5, 0.5, 2.0}));
  EXPECT_TRUE(std::isnan(table.values(0, 1)));
  EXPECT_TRUE(says(read_tables(files).warnings.at(1), "`prices`"));
  EXPECT_TRUE(throws<FileError>(
      [&] {
        return read_tables(std::vector{files[0], files[0]});
      },
      "the name 'A' repeats"));
  EXPECT_TRUE(throws<FileError>(
      [&] {
        return read_tables(std::vector{files[0], write("C.csv", "1.5,2\n")});
      },
      "C.csv: joining files needs rows that are labelled with dates"));
}

TEST_F(Reader, SelectsDatesAndColumnsAndDropsGaps) {
  const std::string text =
      "d,b,c,a\n2019-12-31,0,0,0\n2020-01-02,-2,,1.5\n2020-01-13,.25,1,30\n"
      "2020-01-20,,1,1\n2020-02-03,6,1,5\n2020-03-01,0,0,0\n";
  expect_table(
      text, days, ab,
      {.from = "2020", .to = "2020-02", .columns = {"a", "1"}, .drop_missing = DropMissing::rows});
  EXPECT_EQ(table_of(text, {.drop_missing = DropMissing::columns}).labels.columns, Names{"a"});
  EXPECT_TRUE(refused(text, "names 'e', and the data has 'b', 'c', 'a'", {.columns = {"e"}}));
  EXPECT_TRUE(refused(text, "no row", {.from = "2021"}));
}

TEST_F(Reader, SaysWhatIsWrongAndWhere) {
  for (const auto& [text, words] : std::vector<std::pair<std::string, std::string>>{
           {"", "data.csv: it is empty"},
           {"a,b\n", "no numbers"},
           {"a,b\n1.5,2\n\n3,oops\n", "line 4, column 2: 'oops'"},
           {"a,b\noops,2\n3.5,4\n5,6\n", "line 2, column 1: 'oops'"},
           {"a,b\n1.5,2\nno,no\n3,4\n", "line 3, column 1: 'no'"},
           {"1.5,oops,3.5\n4,5,6\n7,8,9\n", "line 1, column 2: 'oops'"},
           {"a,b\n1.5,2\n3\n", "line 3 has 1 cell"},
           {"a,b\n1.5,2\n3,4,5\n", "line 3 has 3 cells"},
           {"id,a,b,c,d\nx,1.5,2,3,4\ny,1,2,3,4\nz,1", "line 4 has 2 cells"},
           {"a,b,c,d\n1.5,2,3\n4,5,6\n", "line 1 has 4 names"},
           {"a;b;c\n1.5;2,5;3,5\n2.5;1,5;4,5\n",
            "line 2, column 1: '1.5' is not a number; its decimal mark"},
           {"date,a,a\n2020-01-02,1.5,2\n",
            "line 1, column 3: the name 'a' repeats that of line 1, column 2"},
           {"d,a\n2020-01-02,1\n2020-01-03,2\n2020-01-02,3\n",
            "line 4, column 1: the date '2020-01-02' repeats"},
           {"d,a\n2020-01-02,1\n2020-02-30,2\n2020-03-02,3\n",
            "line 3, column 1: '2020-02-30' is not a date"},
           {"\"a,b\n1,2\n", "quote"},
           {"PK\x03\x04....[Content_Types].xml", "Excel"},
           {"PAR1\x15\x04", "Parquet"},
           {"CDF\1\0"s, "nccopy"},
           {"ab\0\0\1\2"s, "neither text nor .npy nor HDF5"}}) {
    EXPECT_TRUE(refused(text, words)) << text;
  }
  EXPECT_TRUE(refused("d,a,b\n2020-01-03,1,0\n2020-01-02,1,2\n", "line 2, column 3 is 0",
                      {.prices = true}));
  EXPECT_TRUE(refused("a,b\n.1,-.2\n-.1,.2\n", "leave `prices` out", {.prices = true}));
  EXPECT_TRUE(throws<FileError>([&] { return read_table(path("absent.csv")); }, "No such file"));
  EXPECT_TRUE(throws<FileError>([&] { return read_table(path("")); }, "directory"));
}

TEST_F(Reader, RefusesWhatIsPastItsLimits) {
  std::string cells;
  for (int k = 0; k < 500'001; ++k) cells += "1,";
  EXPECT_TRUE(refused(gzipped(cells, 10), "limit of 5,000,000 columns"));
  EXPECT_TRUE(refused(gzipped(std::string(1'000'000, '\n'), 70), "200 times its size"));
  EXPECT_TRUE(refused(std::string(20'000, 'a') + ",b\n1.5,2\n", "limit of 10,000 bytes"));
  write("long.csv", "1,2,");
  std::filesystem::resize_file(path("long.csv"), Index{1} << 36);
  EXPECT_TRUE(throws<FileError>([&] { return read_table(path("long.csv")); }, "neither text"));
  const std::string huge = detail::encode_npy_header({"<i8", {1'000'000, 1'000'000}});
  EXPECT_TRUE(refused(huge, "declares 8,000,000,000,000 bytes and has 0"));
  EXPECT_TRUE(refused(gzipped(huge), "needs at least 8.0 TB"));
}

TEST_F(Reader, NamesABadNpyAsSuch) {
  const auto npy = [](const detail::NpyHeader& header, std::size_t bytes) {
    return detail::encode_npy_header(header) + std::string(bytes, 'x');
  };
  EXPECT_TRUE(refused(npy({"<f8", {3, 2}}, 47), "cut short"));
  EXPECT_TRUE(refused(gzipped(npy({"<f8", {3, 2}}, 47)), "cut short"));
  EXPECT_TRUE(refused(npy({"<f8", {Index{1} << 40, Index{1} << 40}}, 0), "damaged"));
  EXPECT_TRUE(refused(npy({"<c16", {3, 2}}, 96), "'<c16'"));
  EXPECT_TRUE(refused(npy({"<f8", {1, 1, 1}}, 8), "3 dimensions"));
  EXPECT_TRUE(refused(npy({"<i4", {Index{1} << 60, 0}}, 0), "no numbers"));
}

TEST(RealFiles, HaveTheirShapes) {
  const std::filesystem::path forms = TAILCOV_SHARED_DIR "/forms";
  if (!std::filesystem::exists(forms)) GTEST_SKIP() << forms << " is absent";
  struct Form {
    const char* name;
    Shape shape;
    double first;
  };
  for (const auto& [name, shape, first] :
       {Form{"french_49_industries_monthly.csv", {480, 49}, 11.36},
        Form{"yfinance_multi_ticker_by_ticker.csv", {503, 5}, 42.52199935913086},
        Form{"long_date_ticker_price.csv", {250, 7}, -0.03873806650308964},
        Form{"all_aml_train.gct", {38, 1000}, 20}, Form{"stooq_aapl.csv", {2519, 1}, 20.996},
        Form{"yahoo_single_ticker_nulls.csv", {2796, 1}, 14.142854}}) {
    const Table table = read_table(forms / name);
    EXPECT_EQ(table.values.rows(), shape.rows) << name;
    EXPECT_EQ(table.values.cols(), shape.cols) << name;
    EXPECT_EQ(table.values(0, 0), first) << name;
  }
  EXPECT_TRUE(std::isnan(read_table(forms / "french_49_industries_monthly.csv").values(0, 10)));
  EXPECT_EQ(fit(read_table(forms / "GSE42872_series_matrix.txt").values).dimension(), 4000);
  EXPECT_TRUE(
      throws<FileError>([&] { return read_table(forms / "all_aml_train_cut.gct"); }, "5,857"));
}

TEST(LargePanel, UsesEveryStockOfTheSp500) {
  const std::filesystem::path file = TAILCOV_SHARED_DIR "/data/sp500_2000_2023.csv";
  if (!std::filesystem::exists(file)) GTEST_SKIP() << file << " is absent";
  const Table table = read_table(file, {.prices = true});
  std::vector<Index> columns_with_gaps;
  for (Index j = 0; j < table.values.cols(); ++j) {
    Index t = 0;
    while (t < table.values.rows() && !std::isnan(table.values(t, j))) ++t;
    if (t < table.values.rows()) columns_with_gaps.push_back(j);
  }
  ASSERT_FALSE(columns_with_gaps.empty());
  const Model model = fit(table.values);
  EXPECT_EQ(model.summary().incomplete_columns, columns_with_gaps);
  for (const double weight : minimum_variance_weights(model)) EXPECT_NE(weight, 0);
}

}  // namespace
}  // namespace tailcov::test
