#include "server/store/store.h"

#include <thread>

#include "kernels/base/file.h"
#include "server/store/data_folder.h"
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

class StoreTest : public ::testing::Test {
 protected:
  Revision Commit(const std::string& name, std::vector<std::string> blobs) {
    return Must(
        store->Commit(name, "about " + name, MemoryBlobs(std::move(blobs)), true, Patient()));
  }
  std::string FirstBlob(const std::string& name, int64_t number) {
    return Must(Must(store->OpenBlobs(Must(store->Find(name, number))))->Read(0));
  }
  std::optional<int64_t> Sql(const char* sql) {
    return Must(Must(sqlite::Connection::Open(path))->Integer(sql));
  }

  std::filesystem::path path = NewFolder() / "store.sqlite";
  std::unique_ptr<Store> store = Must(Store::Open(path));
};

TEST_F(StoreTest, KeepsEveryRevisionAcrossReopening) {
  Commit("a", {"first", ""});
  EXPECT_EQ(Commit("a", {std::string("se\0cond", 7)}).number, 2);
  store.reset();
  store = Must(Store::Open(path));
  EXPECT_EQ(FirstBlob("a", 0), std::string("se\0cond", 7));
  EXPECT_EQ(FirstBlob("a", 1), "first");
  EXPECT_EQ(Must(store->ReadManifest(Must(store->Find("a", 1)))), "about a");
  EXPECT_TRUE(Fails(store->Find("a", 3), StatusCode::kNotFound, "revision 3"));
  EXPECT_TRUE(Fails(store->Find("a' OR '1'='1", 0), StatusCode::kNotFound, "no model named"));
  EXPECT_TRUE(Fails(store->Commit("a", "", MemoryBlobs({}), false, Patient()),
                    StatusCode::kAlreadyExists, "\"a\""));
}

TEST_F(StoreTest, AFailedOrCancelledCommitLeavesNothing) {
  EXPECT_FALSE(store->Commit("a", "manifest", FailingBlobs(), true, Patient()).ok());
  EXPECT_FALSE(store->Commit("a", "manifest", MemoryBlobs({"x"}), true, Cancelled()).ok());
  EXPECT_TRUE(Must(store->List("", 10)).empty());
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), 0);
  EXPECT_EQ(Commit("a", {}).number, 1);
}

TEST_F(StoreTest, ListsTheLatestOfEachNameInPages) {
  for (const char* name : {"c", "a", "b", "a"}) Commit(name, {});
  const std::vector<Revision> page = Must(store->List("", 2));
  ASSERT_EQ(page.size(), 2U);
  EXPECT_EQ(page[0].number, 2);
  EXPECT_EQ(page[0].id, Must(store->Find("a", 2)).id);
  EXPECT_EQ(Must(store->List(page[1].name, 2)).at(0).name, "c");
}

TEST_F(StoreTest, DeletingSparesSharedAndHeldBlobs) {
  Commit("kept", {"shared"});
  auto held = Must(store->OpenBlobs(Commit("gone", {"shared", "own"})));
  Must(store->Delete("gone"));
  EXPECT_TRUE(Fails(store->Delete("gone"), StatusCode::kNotFound, "gone"));
  EXPECT_EQ(Must(held->Read(1)), "own");
  held.reset();
  EXPECT_EQ(Commit("gone", {}).number, 2);
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), 3);  // Two manifests, and "shared".
  EXPECT_EQ(FirstBlob("kept", 0), "shared");
}

TEST_F(StoreTest, AnExtendingRevisionListsOnlyItsOwnBlobsAndHoldsItsBase) {
  Commit("a", {"one", "two"});
  for (const int after : {1, 2}) {
    std::vector<std::string> blobs(after + 1, "never read");
    blobs.push_back("more" + std::to_string(after));
    EXPECT_EQ(
        Must(store->Commit("a", "m", MemoryBlobs(blobs), true, Patient(), after, after + 1)).bytes,
        7 + 5 * after);
  }
  EXPECT_EQ(Sql("SELECT count(*) FROM parts"), 7);
  auto held = Must(store->OpenBlobs(Must(store->Find("a", 0))));
  Must(store->Delete("a"));
  ASSERT_EQ(held->count(), 4U);
  EXPECT_EQ(Must(held->Read(1)) + Must(held->Read(2)) + Must(held->Read(3)), "twomore1more2");
  held.reset();
  Commit("b", {});
  EXPECT_EQ(Sql("SELECT count(*) FROM blobs"), 1);
}

TEST_F(StoreTest, DamageIsDataLossUntilTheDataIsStoredAgain) {
  const Revision revision = Commit("a", {"precious", "other"});
  Sql("UPDATE blobs SET data = CAST('pr3cious' AS BLOB) WHERE data = CAST('precious' AS BLOB)");
  EXPECT_TRUE(Fails(Must(store->OpenBlobs(revision))->Read(0), StatusCode::kDataLoss, "checksum"));
  Commit("b", {"precious"});
  EXPECT_EQ(FirstBlob("a", 0), "precious");
  Sql("DELETE FROM parts WHERE ordinal = 2");
  EXPECT_TRUE(Fails(store->OpenBlobs(revision), StatusCode::kDataLoss, "list of parts"));
}

TEST_F(StoreTest, RefusesANewerFormat) {
  store.reset();
  Sql("PRAGMA user_version = 2");
  EXPECT_TRUE(Fails(Store::Open(path), StatusCode::kFailedPrecondition, "format version 2"));
}

TEST_F(StoreTest, ConcurrentWritersGetDistinctRevisions) {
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

TEST(UploadsTest, PiecesMayRepeatButNotLeaveGaps) {
  const auto folder = NewFolder();
  Uploads uploads(folder);
  const std::string id = Must(uploads.Write("", 0, "abc")).id;
  Must(uploads.Write(id, 3, "def"));
  EXPECT_EQ(Must(uploads.Write(id, 3, "def")).size, 6U);
  EXPECT_TRUE(Fails(uploads.Write(id, 7, "h"), StatusCode::kOutOfRange, "has 6 bytes"));
  EXPECT_TRUE(Fails(uploads.Write("../other", 0, "x"), StatusCode::kNotFound, "upload_id"));
  Must(uploads.Take(id, folder / "taken"));
  EXPECT_EQ(Must(Must(File::OpenForReading(folder / "taken")).Read(0, 6)), "abcdef");
  EXPECT_TRUE(Fails(uploads.Take(id, folder / "again"), StatusCode::kNotFound, "used"));
}

TEST(UploadsTest, AbandonedUploadsAreRemoved) {
  const auto folder = NewFolder();
  Uploads uploads(folder, {});
  const std::string id = Must(uploads.Write("", 0, "abc")).id;
  Must(uploads.Write("", 0, "other"));
  EXPECT_FALSE(std::filesystem::exists(folder / id));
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
