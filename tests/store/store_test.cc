#include "server/store/store.h"

#include <thread>

#include <functional>
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/store/copy.h"
#include "server/store/data_folder.h"
#include "server/store/postgres.h"
#include "server/store/uploads.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using absl::StatusCode;

class FailingBlobs final : public Blobs {
 public:
  size_t count() const override { return 2; }
  absl::StatusOr<std::string> Read(size_t index) const override {
    if (index == 0) return "written first";
    return absl::DataLossError("unreadable");
  }
};

// Each takes a step of its own, and `before` is called as each is about to be read.
class LargeBlobs final : public Blobs {
 public:
  explicit LargeBlobs(std::function<absl::Status(size_t)> before) : before_(std::move(before)) {}

  static std::string At(size_t index) {
    return std::string(2'100'000, 'x') + std::to_string(index);
  }

  size_t count() const override { return 4; }
  absl::StatusOr<std::string> Read(size_t index) const override {
    RETURN_IF_ERROR(before_(index));
    return At(index);
  }

 private:
  std::function<absl::Status(size_t)> before_;
};

// Needs tests/support/postgres around the program.
std::string NewPostgres() {
  static int count = 0;
  const char* folder = std::getenv("BATTEN_TEST_POSTGRES");
  if (folder == nullptr) throw std::runtime_error("run this under `tests/support/postgres with`");
  const auto url = [&](const std::string& name) {
    return "postgres://batten@/" + name + "?host=" + folder;
  };
  const std::string name = "store_" + std::to_string(++count);
  Must(Must(sql::OpenPostgres(url("postgres")))->Script(("CREATE DATABASE " + name).c_str()));
  return url(name);
}

std::string NewLocation(bool postgres) {
  return postgres ? NewPostgres() : (NewFolder() / "store.sqlite").string();
}

class StoreTest : public ::testing::TestWithParam<bool> {
 protected:
  void Open(Retention retention = {.shared_grace = {}}) {
    store.reset();
    database = Must(sql::Database::Open(location));
    store = std::make_unique<Store>(*database, retention);
  }
  void SetUp() override { Open(); }

  Revision Commit(const std::string& name, std::vector<std::string> blobs,
                  const WriteOptions& options = {}) {
    return Must(
        store->Commit(name, "about " + name, MemoryBlobs(std::move(blobs)), Patient(), options));
  }
  std::string FirstBlob(const std::string& name, int64_t number) {
    return Must(Must(store->OpenBlobs(Must(store->Find(name, number))))->Read(0));
  }
  int64_t Sql(const char* sql, sql::Values values = {}) {
    int64_t result = 0;
    Must(database->Run(sql, values, [&](const sql::Row& row) { result = row.Integer(0); }));
    return result;
  }
  std::unique_ptr<Uploads> NewUploads(const UploadLimits& limits) {
    return GetParam() ? Uploads::InDatabase(*database, limits) : Uploads::InFolder(folder, limits);
  }

  std::filesystem::path folder = NewFolder();
  std::string location = NewLocation(GetParam());
  std::unique_ptr<sql::Database> database;
  std::unique_ptr<Store> store;
};

INSTANTIATE_TEST_SUITE_P(Each, StoreTest, ::testing::Bool(),
                         [](const auto& each) { return each.param ? "Postgres" : "Sqlite"; });

TEST_P(StoreTest, KeepsEveryRevisionAcrossReopening) {
  Commit("a", {"first", ""});
  EXPECT_EQ(Commit("a", {std::string("se\0cond", 7)}).number, 2);
  Open();
  EXPECT_EQ(FirstBlob("a", 0), std::string("se\0cond", 7));
  EXPECT_EQ(FirstBlob("a", 1), "first");
  EXPECT_EQ(Must(store->ReadManifest(Must(store->Find("a", 1)))), "about a");
  EXPECT_TRUE(Fails(store->Find("a", 3), StatusCode::kNotFound, "revision 3"));
  EXPECT_TRUE(Fails(store->Find("a' OR '1'='1", 0), StatusCode::kNotFound, "no model named"));
  EXPECT_TRUE(Fails(store->Commit("a", "", MemoryBlobs({}), Patient(), {.allow_existing = false}),
                    StatusCode::kAlreadyExists, "\"a\""));
}

TEST_P(StoreTest, AFailedOrCancelledCommitLeavesNothing) {
  EXPECT_FALSE(store->Commit("a", "manifest", FailingBlobs(), Patient()).ok());
  EXPECT_FALSE(store->Commit("a", "manifest", MemoryBlobs({"x"}), Cancelled()).ok());
  EXPECT_TRUE(Must(store->List("", 10)).empty());
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), 0);
  EXPECT_EQ(Commit("a", {}).number, 1);
}

TEST_P(StoreTest, OthersWriteAndCollectWhileBlobsAreWritten) {
  Commit("gone", {LargeBlobs::At(0)});
  const LargeBlobs blobs([&](size_t index) {
    if (index != 2) return absl::OkStatus();
    // These would wait for ever on a write that held the turn.
    EXPECT_EQ(Commit("a", {"overtakes"}).number, 1);
    Must(store->Delete("gone"));
    EXPECT_EQ(Must(store->List("", 9)).size(), 1U);
    EXPECT_EQ(Must(CopyStore(*database, *Must(sql::Database::Open(NewLocation(false))))), 1);
    return store->Tidy();
  });
  const Revision revision = Must(store->Commit("a", "m", blobs, Patient()));
  EXPECT_EQ(Must(store->List("", 9)).at(0).number, 2);
  EXPECT_EQ(revision.bytes, 1 + 4 * 2'100'001);
  for (size_t i = 0; i < blobs.count(); ++i)
    EXPECT_EQ(Must(Must(store->OpenBlobs(revision))->Read(i)), LargeBlobs::At(i));
}

TEST_P(StoreTest, TheBlobsOfAWriteThatFailsOrLosesAreCollected) {
  Open({});
  Commit("a", {LargeBlobs::At(1)});
  const auto failing = [](size_t index) {
    return index == 3 ? absl::DataLossError("unreadable") : absl::OkStatus();
  };
  EXPECT_TRUE(Fails(store->Commit("b", "m", LargeBlobs(failing), Patient()), StatusCode::kDataLoss,
                    "unreadable"));
  const auto overtaken = [&](size_t index) {
    if (index == 3) Commit("a", {LargeBlobs::At(1)});
    return absl::OkStatus();
  };
  EXPECT_TRUE(Fails(store->Commit("a", "m", LargeBlobs(overtaken), Patient(), {.after = 1}),
                    StatusCode::kAborted, "latest"));
  Must(store->FreeWhatIsDue());
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), 2);
  EXPECT_EQ(Sql("SELECT count(*) FROM revisions"), 2);
  EXPECT_EQ(FirstBlob("a", 0), LargeBlobs::At(1));
}

TEST_P(StoreTest, AWriteThatWasTakenForDeadOrLostAStepIsNotPublished) {
  Store other(*database, {.shared_grace = {}});
  const std::array<std::function<void()>, 2> mishaps = {
      [&] { Must(other.Tidy()); }, [&] { Sql("UPDATE revisions SET bytes = bytes - 1"); }};
  for (const auto& mishap : mishaps) {
    const LargeBlobs blobs([&](size_t index) {
      if (index == 2) mishap();
      return absl::OkStatus();
    });
    EXPECT_TRUE(
        Fails(store->Commit("a", "m", blobs, Patient()), StatusCode::kUnavailable, "given up"));
    Must(store->Tidy());
    EXPECT_EQ(Sql("SELECT (SELECT count(*) FROM blobs) + (SELECT count(*) FROM parts)"), 0);
  }
}

TEST_P(StoreTest, FragmentsAreHiddenLinkedAndConsumed) {
  const Revision first = Commit("a/import/0", {"one", "two"});
  Commit("a/other/0", {"left"});
  Commit("a0", {});
  EXPECT_EQ(Must(store->List("", 9)).size(), 1U);
  EXPECT_EQ(Must(store->ListFragments("a/")).size(), 2U);
  const BlobRuns linked(
      {{Must(store->OpenBlobs(first)), 1, 1},
       BlobRuns::Whole(std::make_shared<MemoryBlobs>(std::vector<std::string>{"new"}))});
  const Revision whole =
      Must(store->Commit("a", "about a", linked, Patient(), {.consumes = "a/import/"}));
  const Revision plain = Commit("a", {"two", "new"});
  EXPECT_EQ(whole.digest, plain.digest);
  EXPECT_EQ(whole.bytes, plain.bytes);
  EXPECT_EQ(Must(store->ListFragments("a/")).size(), 1U);
  Sql("UPDATE revisions SET create_micros = 1");
  Must(store->Tidy());
  EXPECT_TRUE(Must(store->ListFragments("a/")).empty());
  EXPECT_EQ(FirstBlob("a", 1), "two");
}

TEST_P(StoreTest, ALongListIsReadInPagesAndStillChecked) {
  std::vector<std::string> blobs(16'500);
  for (size_t i = 0; i < blobs.size(); ++i) blobs[i] = std::to_string(i % 251);
  Commit("a", blobs);
  const size_t shared = blobs.size();
  blobs.insert(blobs.end(), {"more", "last"});
  const Revision revision = Commit("a", blobs, {.after = 1, .shared = shared});
  Sql("DELETE FROM parts WHERE ordinal = 300");
  const auto found = Must(store->OpenBlobs(revision));
  ASSERT_EQ(found->count(), blobs.size());
  for (const size_t i : {0, 255, 512, 16'383, 16'384, 16'499, 16'500, 16'501})
    EXPECT_EQ(Must(found->Read(i)), blobs[i]);
  EXPECT_TRUE(Fails(found->Read(400), StatusCode::kDataLoss, "list of parts"));
}

TEST_P(StoreTest, ListsTheLatestOfEachNameInPages) {
  for (const char* name : {"c", "a", "b", "a"}) Commit(name, {});
  const std::vector<Revision> page = Must(store->List("", 2));
  ASSERT_EQ(page.size(), 2U);
  EXPECT_EQ(page[0].number, 2);
  EXPECT_EQ(page[0].id, Must(store->Find("a", 2)).id);
  EXPECT_EQ(Must(store->List(page[1].name, 2)).at(0).name, "c");
}

TEST_P(StoreTest, DeletingSparesSharedAndHeldBlobs) {
  Commit("kept", {"shared"});
  auto held = Must(store->OpenBlobs(Commit("gone", {"shared", "own"})));
  Must(store->Delete("gone"));
  EXPECT_TRUE(Fails(store->Delete("gone"), StatusCode::kNotFound, "gone"));
  EXPECT_EQ(Must(held->Read(1)), "own");
  held.reset();
  Must(store->Tidy());
  EXPECT_EQ(Commit("gone", {}).number, 2);
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), 3);  // Two manifests, and "shared".
  EXPECT_EQ(FirstBlob("kept", 0), "shared");
}

TEST_P(StoreTest, AnExtendingRevisionListsOnlyItsOwnBlobsAndHoldsItsBase) {
  Commit("a", {"one", "two"});
  for (const int after : {1, 2}) {
    std::vector<std::string> blobs(after + 1, "never read");
    blobs.push_back("more" + std::to_string(after));
    EXPECT_EQ(Must(store->Commit("a", "m", MemoryBlobs(blobs), Patient(),
                                 {.after = after, .shared = after + 1U}))
                  .bytes,
              7 + 5 * after);
  }
  EXPECT_EQ(Sql("SELECT count(*) FROM parts"), 7);
  auto held = Must(store->OpenBlobs(Must(store->Find("a", 0))));
  Must(store->Delete("a"));
  ASSERT_EQ(held->count(), 4U);
  EXPECT_EQ(Must(held->Read(1)) + Must(held->Read(2)) + Must(held->Read(3)), "twomore1more2");
  held.reset();
  Must(store->Tidy());
  Commit("b", {});
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), 1);
}

TEST_P(StoreTest, DamageIsDataLossUntilTheDataIsStoredAgain) {
  const Revision revision = Commit("a", {"precious", "other"});
  Sql("UPDATE blobs SET data = ?1 WHERE data = ?2",
      {sql::Bytes{"pr3cious"}, sql::Bytes{"precious"}});
  EXPECT_TRUE(Fails(CopyStore(*database, *Must(sql::Database::Open(NewLocation(false)))),
                    StatusCode::kDataLoss, "\"a\""));
  EXPECT_TRUE(Fails(Must(store->OpenBlobs(revision))->Read(0), StatusCode::kDataLoss, "checksum"));
  Commit("b", {"precious"});
  EXPECT_EQ(FirstBlob("a", 0), "precious");
  Sql("DELETE FROM parts WHERE ordinal = 2");
  EXPECT_TRUE(Fails(store->OpenBlobs(revision), StatusCode::kDataLoss, "list of parts"));
}

TEST_P(StoreTest, RefusesANewerFormat) {
  Sql("UPDATE state SET format = 3");
  EXPECT_TRUE(
      Fails(sql::Database::Open(location), StatusCode::kFailedPrecondition, "format version 3"));
}

TEST_P(StoreTest, ConcurrentWritersGetDistinctRevisions) {
  {
    std::array<std::jthread, 4> writers;
    for (int thread = 0; thread < 4; ++thread) {
      writers[thread] = std::jthread([&, thread] {
        for (int i = 0; i < 10; ++i) {
          const std::string blob = std::to_string(100 * thread + i);
          EXPECT_EQ(FirstBlob("a", Commit("a", {blob}).number), blob);
        }
      });
    }
  }
  EXPECT_EQ(Must(store->Find("a", 0)).number, 40);
}

TEST_P(StoreTest, NamesSortByTheirBytes) {
  for (const char* name : {"a", "B", "a-b", "a_a"}) Commit(name, {});
  std::string order;
  for (const Revision& revision : Must(store->List("", 9))) order += revision.name + " ";
  EXPECT_EQ(order, "B a a-b a_a ");
}

TEST_P(StoreTest, AWriteWithAKnownKeyIsNotMadeAgain) {
  const WriteOptions once{.allow_existing = false, .key = "k"};
  EXPECT_FALSE(Commit("a", {"first"}, once).repeated);
  Commit("a", {"second"});
  const Revision again = Commit("a", {"first"}, once);
  EXPECT_TRUE(again.repeated && again.number == 1);
  Must(store->Delete("a", "d"));
  Commit("a", {"third"});
  Must(store->Delete("a", "d"));
  EXPECT_EQ(FirstBlob("a", 0), "third");
  Sql("UPDATE receipts SET create_micros = 1 WHERE write_key = 'd'");
  Must(store->Tidy());
  EXPECT_EQ(Sql("SELECT count(*) FROM receipts"), 1);
}

TEST_P(StoreTest, WhatAnotherServerMayBeReadingOutlastsADelete) {
  Open({});
  Commit("a", {"read elsewhere"});
  Must(store->Delete("a"));
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), GetParam() ? 2 : 0);
}

// Random writes, deletes and tidying against a plain map, and at the end a copy to the other back
// end.
TEST_P(StoreTest, KeepsExactlyTheRevisionsThatItShould) {
  using Revisions = std::map<int64_t, std::vector<std::string>>;
  constexpr int64_t kKept = 3;
  Open({.revisions = kKept, .age = {}, .shared_grace = {}});
  std::map<std::string, Revisions> expected;
  const auto check = [&](Store& checked) {
    for (const auto& [name, revisions] : expected) {
      for (const auto& [number, blobs] : revisions) {
        const auto found = Must(checked.OpenBlobs(Must(checked.Find(name, number))));
        ASSERT_EQ(found->count(), blobs.size());
        for (size_t i = 0; i < blobs.size(); ++i) EXPECT_EQ(Must(found->Read(i)), blobs[i]);
      }
    }
  };
  ForSeeds(60, [&](Random& random) {
    const std::string name(1, static_cast<char>('a' + random.Integer(0, 2)));
    Revisions& revisions = expected[name];
    if (!revisions.empty() && random.Chance(0.1)) {
      Must(store->Delete(name));
      revisions.clear();
    }
    WriteOptions options;
    std::vector<std::string> blobs;
    if (!revisions.empty() && random.Chance(0.6)) {
      std::tie(options.after, blobs) = *revisions.rbegin();
      options.shared = blobs.size();
    }
    blobs.push_back(std::to_string(random.Integer(0, 9)));
    revisions[Commit(name, blobs, options).number] = blobs;
    if (std::ssize(revisions) > kKept) revisions.erase(revisions.begin());
    Must(store->Tidy());
    EXPECT_EQ(Sql("SELECT count(*) FROM revisions WHERE name = ?1 AND delete_micros = 0", {name}),
              std::ssize(revisions));
    check(*store);
  });
  const auto other = Must(sql::Database::Open(NewLocation(!GetParam())));
  Must(CopyStore(*database, *other));
  Store copy(*other);
  check(copy);
  for (const auto& [name, revisions] : expected) Must(store->Delete(name));
  EXPECT_EQ(Sql("SELECT (SELECT count(*) FROM blobs) + (SELECT count(*) FROM revisions)"), 0);
}

TEST_P(StoreTest, UploadedPiecesMayRepeatButNotLeaveGaps) {
  const auto uploads = NewUploads({.bytes = 9});
  const std::string id = Must(uploads->Write("", 0, "abc")).id;
  Must(uploads->Write(id, 2, "cdef"));
  EXPECT_EQ(Must(uploads->Write(id, 3, "def")).size, 6);
  EXPECT_TRUE(Fails(uploads->Write(id, 7, "h"), StatusCode::kOutOfRange, "has 6 bytes"));
  EXPECT_TRUE(Fails(uploads->Write("../other", 0, "x"), StatusCode::kNotFound, "upload_id"));
  EXPECT_TRUE(
      Fails(uploads->Write("", 0, "0123456789"), StatusCode::kResourceExhausted, "9 bytes"));
  Must(uploads->Take(id, folder / "taken"));
  EXPECT_EQ(Must(Must(File::OpenForReading(folder / "taken")).Read(0, 6)), "abcdef");
  EXPECT_TRUE(Fails(uploads->Write(id, 6, "g"), StatusCode::kNotFound, "used"));
}

TEST_P(StoreTest, AbandonedUploadsAreRemoved) {
  const auto uploads = NewUploads({.open = 1, .lifetime = {}});
  const std::string id = Must(uploads->Write("", 0, "abc")).id;
  EXPECT_TRUE(Fails(uploads->Write("", 0, "other"), StatusCode::kResourceExhausted, "limit"));
  Must(uploads->Tidy());
  EXPECT_TRUE(std::filesystem::is_empty(folder));
  EXPECT_TRUE(Fails(uploads->Take(id, folder / "taken"), StatusCode::kNotFound, "expired"));
  Must(uploads->Write("", 0, "other"));
}

TEST(DataFolderTest, AdmitsOneServerAtATime) {
  const auto path = NewFolder() / "new/data";
  auto first = Must(DataFolder::Open(path));
  EXPECT_TRUE(Fails(DataFolder::Open(path), StatusCode::kFailedPrecondition, "another server"));
  first.reset();
  Must(DataFolder::Open(path));
}

}  // namespace
}  // namespace batten::test
