// Headings decide what is left out of a table, and values only confirm or warn.

#include <cmath>
#include <random>

#include "support/property.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "util/dates.hpp"
#include "util/random.hpp"
#include "util/text.hpp"

namespace tailcov::test {
namespace {

class Layout : public WithFolder {
 protected:
  using Texts = std::vector<std::string>;

  Table table_of(const std::string& text, const ReadOptions& options = {}) {
    return read_table(write("ACME.csv", text), options);
  }
  Texts names_in(const std::string& text, const ReadOptions& options = {}) {
    return table_of(text, options).labels.columns;
  }
  static bool warns(const Table& table, const std::string& words) {
    return std::ranges::any_of(table.warnings, [&](const std::string& each) {
      return each.find(words) != std::string::npos;
    });
  }
};

// A column of one of the kinds that could be taken for something other than data.
std::vector<double> tempting_column(Index kind, Index rows, const std::vector<double>& before,
                                    std::mt19937_64& random) {
  std::normal_distribution<double> normal;
  std::vector<double> column(rows);
  double level = 100;
  for (Index t = 0; t < rows; ++t) {
    level *= std::exp(0.01 * normal(random));
    const auto step = static_cast<double>(t);
    const std::array values{normal(random),
                            level,
                            step + 1,
                            1990 + step,
                            20200101 + 10000 * step,
                            1.6e9 + 86400 * step,
                            43832 + step,
                            std::round(std::exp(9 + normal(random))),
                            std::erfc(std::abs(normal(random))),
                            0.0,
                            before[t] * 1.01,
                            before[t] * 0.98,
                            -999.0,
                            std::round(normal(random)) * 11 - 66};
    column[t] = values.at(kind);
  }
  return column;
}

// `label` formats a year as the start of a row. It is empty for rows without labels.
std::string as_csv(const std::vector<std::vector<double>>& columns, std::string_view label) {
  std::string text = label.empty() ? "" : "key,";
  for (std::size_t j = 0; j < columns.size(); ++j) text += fmt::format("v{},", j);
  text.back() = '\n';
  for (std::size_t t = 0; t < columns[0].size(); ++t) {
    text += fmt::format(fmt::runtime(label), 1950 + t);
    for (const std::vector<double>& column : columns) text += fmt::format("{},", column[t]);
    text.back() = '\n';
  }
  return text;
}

TEST_F(Layout, APlainTableIsAlwaysReadWhole) {
  check_property(400, [&] {
    const Index rows = any_between(1, 60);
    const Index cols = any_between(1, 12);
    const char* const label = std::array{"", "r{},", "{}-03-31,"}.at(any_between(0, 2));
    const bool transpose = any_between(0, 1) == 1;
    std::mt19937_64 random(any_between(0, 1'000'000));
    std::vector<std::vector<double>> columns(cols);
    for (Index j = 0; j < cols; ++j) {
      columns[j] = tempting_column(any_between(0, 13), rows,
                                   j > 0 ? columns[j - 1] : std::vector(rows, 5.5), random);
    }
    const Table table = table_of(as_csv(columns, label), {.transpose = transpose});
    const MatrixView values = transpose ? table.values.transposed() : table.values;
    RC_ASSERT(values.rows() == rows && values.cols() == cols);
    for (Index j = 0; j < cols; ++j) {
      for (Index t = 0; t < rows; ++t) RC_ASSERT(values(t, j) == columns[j][t]);
    }
  });
}

TEST_F(Layout, NumbersLabelTheRowsOnlyIfTheirHeadingSaysSo) {
  const std::string rows = ",a,b\n1,1.5,2\n2,3.5,4\n3,5.5,6\n";
  for (const std::string heading : {"", "id", "Index", "time", "Wavelength (nm)", "EntrezID"})
    EXPECT_EQ(names_in(heading + rows), (Texts{"a", "b"})) << heading;
  EXPECT_TRUE(warns(table_of("k" + rows), "column k may number the rows or hold times"));
  EXPECT_EQ(names_in("day_2" + rows).size(), 3);
  EXPECT_EQ(names_in("a,time\n1,2.5\n2,1.5\n4,3.5\n").size(), 2);
  EXPECT_EQ(table_of("year,month,a\n2020.0,1.0,1\n2020.0,2.0,2\n").labels.rows,
            (Texts{"2020-01", "2020-02"}));
  const std::string hours = "year,month,day,hour,a,site_id\n2020,1,2,9,1,7\n2020,1,2,10,2,7\n";
  EXPECT_EQ(table_of(hours).labels.rows[1], "2020-01-02 10:00:00");
  EXPECT_TRUE(warns(table_of(hours), "left out site_id"));
  EXPECT_EQ(table_of(hours, {.drop_columns = {"none"}}).values(1, 1), 7);
  EXPECT_EQ(table_of("Date,a\n1871.01,1\n1871.09,2\n1871.1,3\n").values.rows(), 3);
}

TEST_F(Layout, NumbersThatLabelTheRowsFromALaterColumnAreNamed) {
  const std::string text = "sample,a,day,b\nx,1.5,3,2\ny,2.5,0,4\nz,0.5,3,1\n";
  EXPECT_TRUE(warns(table_of(text), "left out day, as the rows' labels"));
  const Table whole = table_of(text, {.drop_columns = {"none"}});
  EXPECT_EQ(whole.labels.columns, (Texts{"a", "day", "b"}));
  EXPECT_EQ(whole.labels.rows, (Texts{"x", "y", "z"}));
  EXPECT_EQ(table_of("sample,year,a\nx,2020,1\ny,2020,2\n", {.drop_columns = {"year"}}).labels.rows,
            (Texts{"x", "y"}));
  EXPECT_TRUE(table_of("a,date\n1.5,20200102\n2.5,20200103\n").warnings.empty());
}

TEST_F(Layout, AnEvenlySpacedFirstColumnIsNamed) {
  const std::string rest = ",1\n400.3,3\n400.7,2\n401.1,1\n401.5,5\n401.9,4\n";
  EXPECT_TRUE(warns(table_of("nm,a\n399.9" + rest), "column nm may number the rows"));
  EXPECT_TRUE(table_of("nm,a\n399.5" + rest).warnings.empty());
}

TEST_F(Layout, OnlyColumnsThatDriftApartLookLikePrices) {
  for (const double memory : {0.9, 1.0}) {
    detail::Random random(1);
    std::array<double, 8> own{};
    std::string text;
    for (Index t = 0; t < 600; ++t) {
      for (double& value : own) {
        value = memory * value + random.normal();
        text += fmt::format("{} ", 285 + 10 * std::sin(static_cast<double>(t) / 58) + value);
      }
      text += '\n';
    }
    EXPECT_EQ(warns(table_of(text), "look like prices"), memory == 1);
  }
}

TEST_F(Layout, QuotesNeedTheirHeadingsAndTheirValues) {
  const std::string rows = "\n2020-01-02,5,5,7,4,6\n2020-01-03,6,6,9,5,8\n";
  const std::string quotes = "Date,Prev Close,Open Price,High Price,Low Price,Close Price" + rows;
  const Table table = table_of(quotes);
  EXPECT_EQ(table.labels.columns, Texts{"ACME"});
  EXPECT_EQ(table.values(1, 0), 8);
  EXPECT_TRUE(warns(table, "left out Prev Close, Open Price, High Price, Low Price, as fields"));
  EXPECT_EQ(names_in(quotes, {.drop_columns = {"none"}}).size(), 5);
  EXPECT_EQ(names_in(quotes, {.drop_columns = {"Prev Close"}}), Texts{"ACME"});
  EXPECT_EQ(names_in("Date,x,Open,Low,High,Close" + rows).size(), 5);
  EXPECT_EQ(names_in("Date,A Close,B Close,C Close,LOW,DAX" + rows),
            (Texts{"A", "B", "C", "LOW", "DAX"}));
}

TEST_F(Layout, ALongTableNeedsItsWholeSignature) {
  const std::string lines =
      "2020-01-02,x,NA,1,2\n2020-01-03,x,NA,3,4\n2020-01-02,x,B,5,6\n2020-01-03,x,B,7,8\n"
      "2020-01-02,y,C,9,9\n2020-01-03,y,C,9,9\n";
  const std::string text = "date,sector,ticker,ret,size\n" + lines;
  EXPECT_EQ(names_in(text), (Texts{"NA", "B", "C"}));
  EXPECT_EQ(names_in(text + "Total,,,34,38\n"), (Texts{"NA", "B", "C"}));
  EXPECT_TRUE(warns(table_of(text), "left out size"));
  EXPECT_EQ(names_in(text, {.drop_columns = {"none"}})[4], "B size");
  EXPECT_EQ(names_in("donor,tissue,RET,MYC\nA,x,1,2\nA,y,3,4\nB,x,5,6\nB,y,7,8\n"),
            (Texts{"RET", "MYC"}));
}

TEST_F(Layout, ASummaryNeedsItsLabelAndItsValues) {
  const std::string table = "id,a,b\nx,1,2\ny,3,4\nz,8,9\n";
  EXPECT_EQ(table_of(table + "Mean,4,5\n__no_feature,99,99\n").values.rows(), 3);
  EXPECT_EQ(table_of(table + "Mean,4,5\n", {.drop_columns = {"none"}}).values.rows(), 4);
  EXPECT_TRUE(warns(table_of(table + "Total,2,2\n"), "`drop_columns = Total`"));
  EXPECT_EQ(table_of(table + "Total,2,2\n", {.drop_columns = {"Total"}}).values.rows(), 3);
  EXPECT_EQ(table_of("id,a,b,Sum\nx,1,2,3\ny,3,4,7\n", {.transpose = true}).labels.rows,
            (Texts{"a", "b"}));
  EXPECT_EQ(table_of("d,a,b\nTransform:,5,2\n2020-01-02,1,2\n2020-01-03,3,4\n").values.rows(), 2);
}

TEST_F(Layout, AnyColumnCanBeDropped) {
  const std::string text = "id,note,a,b,c\nx,u,1,2,3\ny,v,2;1,4,5\nz,w,3,6,7\n";
  for (const Texts& names : {Texts{"a"}, Texts{"1"}, Texts{"note", "a", "id"}})
    EXPECT_EQ(names_in(text, {.drop_columns = names}), (Texts{"b", "c"}));
}

TEST_F(Layout, OddLinesKeepTheirMeaning) {
  EXPECT_EQ(table_of("id,a,b\n#1,1,2\n# 2,0,0\nr3,3,4\n#4,5,6\n").labels.rows,
            (Texts{"#1", "r3", "#4"}));
  const std::string dated =
      "d,a,b\n2020-01-02,1,2\n2020-01-03\n#2020-01-04,9,9\n2020-01-06,#DIV/0!,4\n,a "
      "remark,another\n";
  EXPECT_EQ(table_of(dated).labels.rows, (Texts{"2020-01-02", "2020-01-06"}));
  EXPECT_EQ(table_of("Date;Time;a\n13/01/2020;09.30.00;1,5\n").labels.rows,
            Texts{"2020-01-13 09:30:00"});
  EXPECT_EQ(table_of("d,a\n12/31/68,1\n01/31/69,2\n12/31/67,3\n").labels.rows,
            (Texts{"1967-12-31", "1968-12-31", "1969-01-31"}));
  EXPECT_EQ(table_of("d,a\n2020\u5E741\u67082\u65E5,1\n").labels.rows, Texts{"2020-01-02"});
  EXPECT_TRUE(warns(table_of("d,a\nw2,1\nw1,2\n", {.prices = true}), "oldest first"));
}

TEST_F(Layout, NumbersThatMayBeMisreadAreNamed) {
  EXPECT_EQ(table_of("a b\n1.5D+03 -2.0d-1\n").values(0, 1), -0.2);
  EXPECT_TRUE(throws<FileError>([&] { return table_of("a\tb\n1.237\t85\n12\t2.001\n"); },
                                "`decimal = comma`"));
  EXPECT_TRUE(warns(table_of("a,b\n1.237,85\n12,2.001\n"), "`decimal = comma`"));
  EXPECT_TRUE(table_of("a\tb\n1.237\t8.500\n12.000\t2.001\n").warnings.empty());
  EXPECT_TRUE(warns(table_of("a,b\n1.5,1\n-200,2\n-200,1\n-200,3\n2.5,1\n"), "`missing = -200`"));
}

TEST_F(Layout, DailyBarsAtDifferentHoursAreJoinedByDay) {
  const std::vector files{write("east.csv", "d,a\n2020-01-02 06:00,1\n2020-01-03 06:00,2\n"),
                          write("west.csv", "d,b\n2020-01-02 21:00,3\n2020-01-03 21:00,4\n")};
  EXPECT_EQ(read_tables(files).labels.rows, (Texts{"2020-01-02", "2020-01-03"}));
}

}  // namespace
}  // namespace tailcov::test
