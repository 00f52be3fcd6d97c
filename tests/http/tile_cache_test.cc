#include "server/http/tile_cache.h"

#include <atomic>
#include <future>
#include <latch>

#include "tests/support/testing.h"

namespace batten::test {
namespace {

class TileCacheTest : public ::testing::Test {
 public:
  http::TileCache::Tile Get(const std::string& key, const absl::StatusOr<std::string>& content) {
    auto answer = std::make_shared<std::promise<http::TileCache::Tile>>();
    cache.Get(
        key, {},
        [&] {
          ++made;
          return content;
        },
        [answer](const http::TileCache::Tile& tile) { answer->set_value(tile); });
    return answer->get_future().get();
  }
  void TearDown() override { errands.Close(); }

  std::atomic<int> made = 0;
  admission::Gate gate;
  http::Errands errands{gate};
  http::TileCache cache{100'000, errands};
};

TEST_F(TileCacheTest, SimultaneousRequestsMakeATileOnce) {
  std::latch all_asked(1);
  std::latch all_answered(20);
  for (int i = 0; i < 20; ++i) {
    cache.Get(
        "a", {},
        [&] {
          all_asked.wait();
          ++made;
          return "tile";
        },
        [&](const http::TileCache::Tile& tile) {
          EXPECT_EQ(**tile, "tile");
          all_answered.count_down();
        });
  }
  all_asked.count_down();
  all_answered.wait();
  errands.Close();
  EXPECT_EQ(made, 1);
}

TEST_F(TileCacheTest, ATileIsGivenUpOnceAllHaveLeftAndThenBegunAnew) {
  std::array<std::stop_source, 2> clients;
  std::array<std::promise<absl::Status>, 2> answers;
  std::promise<Job*> started;
  std::latch released(1);
  for (int i = 0; i < 2; ++i) {
    cache.Get(
        "a", clients[i].get_token(),
        [&] {
          started.set_value(&Job::Current());
          released.wait();
          return "made for nobody";
        },
        [&, i](const http::TileCache::Tile& tile) { answers[i].set_value(tile.status()); });
  }
  const Job& job = *started.get_future().get();
  clients[0].request_stop();
  EXPECT_TRUE(job.Check().ok());
  clients[1].request_stop();
  EXPECT_TRUE(absl::IsCancelled(job.Check()));
  EXPECT_EQ(*Must(Get("a", "tile")), "tile");
  released.count_down();
  for (auto& answer : answers) EXPECT_TRUE(absl::IsCancelled(answer.get_future().get()));
  errands.Close();
}

TEST_F(TileCacheTest, DropsTheLeastRecentPastItsLimit) {
  const std::string large(40'000, 'x');
  for (const char* key : {"a", "b", "a", "c", "a"}) Must(Get(key, large));
  EXPECT_EQ(made, 3);
  Must(Get("b", large));
  EXPECT_EQ(made, 4);
}

TEST_F(TileCacheTest, DoesNotKeepATileLargerThanItsLimit) {
  for (int i = 0; i < 2; ++i) Must(Get("a", std::string(200'000, 'x')));
  EXPECT_EQ(made, 2);
}

TEST_F(TileCacheTest, DoesNotKeepErrors) {
  EXPECT_TRUE(Rejects(Get("a", absl::InvalidArgumentError("no")), "no"));
  EXPECT_EQ(*Must(Get("a", "tile")), "tile");
}

}  // namespace
}  // namespace batten::test
