#include "server/formats/points/table.h"

#include "tests/support/testing.h"

namespace batten::test {
namespace {

using Numbers = std::vector<double>;

absl::StatusOr<formats::Table> Read(std::string text, std::vector<std::string> chosen = {}) {
  return formats::ReadTable(std::move(text), {"xyz", 2, std::move(chosen)});
}

std::string Utf16(std::string_view ascii, bool big_endian) {
  std::string bytes;
  for (const char c : ascii) bytes += big_endian ? std::string{0, c} : std::string{c, 0};
  return bytes;
}

TEST(TableTest, ReadsTheSamePointsHoweverTheyAreSaved) {
  const std::vector<std::string> files = {
      "1.5,-2,3000.25\n4,5.5,6\n",
      "x,y,z\r\n1.5,-2,3000.25\r\n4,5.5,6",
      "x,y,z\r1.5,-2,3000.25\r4,5.5,6\r\x1A",
      "\xEF\xBB\xBFx;y;z\n1,5;-2;3000,25\n4;5,5;6\n",
      "sep=;\nX;Y;Z;\n1,5;-2;3.000,25;\n;;;\n4;5,5;6;\n",
      "\xFF\xFE" + Utf16("x\ty\tz\r\n1.5\t-2\t3000.25\r\n4\t5.5\t6\r\n", false),
      Utf16("1.5 -2 3000.25\n4 5.5 6\n", true),
      "x,y,H\xF6he\n1.5,-2,3000.25\n4,5.5,6\n",
      "  1,5   -2 \t 3000,25\n\n  4  5,5  6  \n",
      "2\n+1.5 \xE2\x88\x92\062 3.00025D+03\n4. 55e-1 6\n",
      ("Survey of 2024, north\n\n# made by hand\nDepth (m), id, Northing, "
       "Easting\nm,m,m,m\n3000.25, 1, -2, 1.5\n6, 2, 5.5, 4\n"),
      "# z y x\n3000.25 -2 1.5\n// a remark\n6 5.5 4\n",
      "x (m) y (m) z (m)\n1.5 -2 3000.25\n4 5.5 6\n",
      ",a,b,c\n0,1.5,-2,3000.25\n1,4,5.5,6\n",
      ("name,lon,lat,level\n\"a, "
       "\"\"b\"\"\nc\",\"1.5\",-2,\"3,000.25\"\nname,lon,lat,level\nd,4,5.5,6\ne,4,5.5,6\n"),
  };
  for (const std::string& file : files) {
    SCOPED_TRACE(file);
    formats::Table table = Must(Read(file));
    EXPECT_EQ(table.columns, 3);
    if (file.starts_with("name")) table.values.resize(6);
    EXPECT_EQ(table.values, (Numbers{1.5, -2, 3000.25, 4, 5.5, 6}));
  }
}

TEST(TableTest, ReadsTheSameInPiecesCutAnywhere) {
  ForSeeds(60, [](Random& random) {
    const std::string end = std::array{"\n", "\r\n", "\r"}[random.Integer(0, 2)];
    std::string text = "Log of 2024" + end + "# remark" + end + "x;y;z" + end;
    for (int i = 0; i < 30; ++i) text += std::to_string(i) + ";2,5;-" + std::to_string(i * i) + end;
    if (random.Chance(0.6)) text = Utf16(text, random.Chance(0.5));
    formats::TableStream stream({"xyz", 2});
    formats::Table all;
    for (size_t sent = 0, size = 0; sent <= text.size(); sent += size) {
      size = random.Integer(1, 25);
      const bool last = sent + size > text.size();
      const formats::Table some = Must(stream.Add(text.substr(sent, size), last));
      EXPECT_TRUE(!last || some.lines.size() < 5);
      std::ranges::copy(some.values, std::back_inserter(all.values));
      std::ranges::copy(some.lines, std::back_inserter(all.lines));
    }
    EXPECT_EQ(all.values, Must(Read(text)).values);
    EXPECT_EQ(all.lines, Must(Read(text)).lines);
  });
}

TEST(TableTest, TakesTheColumnsThatTheUserChooses) {
  EXPECT_EQ(Must(Read("a,B,c,d\n1,2,3,4\n", {"4", "b"})).values, (Numbers{4, 2}));
  EXPECT_TRUE(Rejects(Read("a,b,c,d\n1,2,3,4\n", {"a", "e"}), "no column \"e\""));
  EXPECT_EQ(Must(formats::ReadTable("u\n0.5\n\n1\n", {"u", 1})).lines, (std::vector{2, 4}));
  EXPECT_EQ(Must(formats::ReadTable("v,u,w\n1,2,3\n", {"uv", 2})).values, (Numbers{2, 1}));
}

absl::StatusOr<formats::Table> ReadLog(std::string text, formats::Spelling spelling = {}) {
  return formats::ReadTable(
      std::move(text),
      {.roles = "xyz", .least = 2, .dates = true, .skip_missing = true, .spelling = spelling});
}

// 2024-02-01 is day 19,754 since 1970.
TEST(TableTest, ReadsDatesHoweverTheyAreWritten) {
  for (const char* file :
       {"2024-02-01,1\n2024-02-13T12:00:00Z,2\n",
        "when,v\n2024/02/01 00:00,1\n2024-02-13 13:30+01:30,2\n",
        "01.02.2024;1\n13.02.2024 12:00;2\n", "1/2/24,1\n13/2/24 12:00,2\n",
        "02/01/2024 12:00 AM\t1\n02/13/2024 12:00 PM\t2\n", "1 Feb 2024,1\n13-FEB-24 12:00,2\n",
        "\"February 1, 2024\",1\n\"Feb 13, 2024, 12:00\",2\n",
        "Date,Time,v\n2024-02-01,0:00,1\n2024-02-13,12:00:00.0,2\n",
        "2024-02-01 00:00 1\n2024-02-13 12:00 2\n",
        "id,v,date\n7,1,2024-02\n8,2,2024-02-13 12:00\n"}) {
    SCOPED_TRACE(file);
    const formats::Table table = Must(ReadLog(file));
    EXPECT_EQ(table.values, (Numbers{19754, 1, 19766.5, 2}));
    EXPECT_EQ(table.sources[0].unit, "days since 1970-01-01");
  }
  EXPECT_EQ(Must(ReadLog("23:59:30,1\n0:00:15.5,2\n")).values, (Numbers{86370, 1, 86415.5, 2}));
}

TEST(TableTest, RefusesDatesThatLeaveDoubt) {
  const std::string file = "01/02/2024,1\n01/03/2024,2\n";
  EXPECT_TRUE(Rejects(ReadLog(file), "line 1: the date \"01/02/2024\" is ambiguous"));
  EXPECT_EQ(Must(ReadLog(file, {.date_order = formats::DateOrder::kDayFirst})).values[2], 19783);
  EXPECT_EQ(Must(ReadLog(file, {.date_order = formats::DateOrder::kMonthFirst})).values[2], 19725);
  EXPECT_TRUE(Rejects(ReadLog("13/02/2024,1\n02/14/2024,2\n"), "but line 2 has"));
  EXPECT_TRUE(Rejects(ReadLog("2024-02-28,1\n2024-02-29,2\n2024-02-30,3\n"),
                      "line 3, column 1: \"2024-02-30\" is not a date"));
  // Only the last of very many rows tells.
  std::string minutes;
  for (int i = 0; i < 900; ++i)
    minutes += absl::StrFormat("02/01/2024 %d:%02d,1\n", i / 60, i % 60);
  EXPECT_EQ(Must(ReadLog(minutes + "02/13/2024 0:00,1\n")).values[0], 19754);
}

TEST(TableTest, ReadsNumbersAsAccountantsAndInstrumentsWriteThem) {
  for (const char* file :
       {"1,\"(1,200.00)\"\n2,35.5\n", "1,\"-$1,200\"\n2,$35.50\n", "1;1.200-\n2;35,5\n",
        "1\t-1 200\n2\t35.5\n", "1 s,-1200 kN\n2 s,35.5kN\n", "t,F\ns,kN\n1,-1200\n2,35.5\n",
        "t;10m\n1;-1'200\n1.5;NA\n1.7;\n2;35.5\n", "lat,lon\n1200 S,1 E\n35.5 N,2 E\n",
        "x,y,y_err\n1,-1200,3\n2,35.5,4\n", ",0,1\n0,1,-1200\n1,2,35.5\n"}) {
    SCOPED_TRACE(file);
    EXPECT_EQ(Must(ReadLog(file)).values, (Numbers{1, -1200, 2, 35.5}));
  }
  EXPECT_TRUE(
      Rejects(ReadLog("1,2 m\n2,3 m\n3,4 ft\n"), "line 3, column 2: \"4 ft\" is not in \"m\""));
  EXPECT_TRUE(Rejects(ReadLog("1,2\n2,three\n3,4\n"), "line 2, column 2"));
  for (const char* file : {"1;1.074\n2;998\n", "1;1,074\n2;998\n"})
    EXPECT_TRUE(Rejects(ReadLog(file), "ambiguous"));
  EXPECT_EQ(Must(ReadLog("1;1.074\n2;998\n", {formats::DecimalMark::kPoint})).values[1], 1.074);
}

TEST(TableTest, KeepsAFirstPointThatLooksLikeNumberedColumns) {
  EXPECT_EQ(Must(Read("0,1\n0.1,1.1\n0.2,1.2\n0.3,1.35\n0.4,1.5\n0.5,1.65\n")).lines.size(), 6U);
  EXPECT_EQ(Must(Read("0,1\n0.0,1.0\n0.2,1.2\n0.3,1.35\n0.4,1.5\n0.5,1.65\n")).lines.size(), 5U);
}

TEST(TableTest, ErrorsNameTheLine) {
  EXPECT_TRUE(Rejects(Read("x,y,z\n1,2,3\n4,five,6\n7,8,9\n"), "line 3, column 2: \"five\""));
  EXPECT_TRUE(Rejects(Read("1,oops,3\n4,5,6\n7,8,9\n"), "line 1, column 2"));
  EXPECT_TRUE(Rejects(Read("1,2,3\n4,5,NaN\n"), "line 2, column 3"));
  EXPECT_TRUE(Rejects(Read("1,2,3\n4,5,1e999\n"), "line 2, column 3"));
  EXPECT_TRUE(Rejects(Read("1,2,3\n4,5,6\n#N/A,8,9\n"), "line 3, column 1"));
  EXPECT_TRUE(Rejects(Read("1,2,3\n4,5,6\n7,8"), "line 3 has no value in column 3"));
  EXPECT_TRUE(Rejects(Read("1,2,3\n4,5,6\n7,8,9,5\n"), "line 3 has 4 values"));
  EXPECT_TRUE(Rejects(Read("1.5;2\n3,5;4\n"), "line 1 has \"1.5\" but line 2 has \"3,5\""));
  EXPECT_TRUE(Rejects(Read("1,234\t2\n3\t4\n"), "line 1: the comma in \"1,234\""));
  EXPECT_TRUE(Rejects(Read("1,2,3,4\n5,6,7,8\n"), "unclear which are x, y, z"));
  EXPECT_TRUE(Rejects(Read("x,y\n"), "no rows"));
  EXPECT_TRUE(
      Rejects(Read("x\ty\tz\n1\t\t\n2\t3\t4\n5\t6\t7\n"), "line 2 has no value in column 2"));
  EXPECT_TRUE(Rejects(Read("x,y,z\n1,2,\n3,4,\n"), "line 2 has no value in column 3"));
  EXPECT_TRUE(Rejects(Read(std::string("PK\3\4\0\0 1,2", 10)), "not a text file"));
}

}  // namespace
}  // namespace batten::test
