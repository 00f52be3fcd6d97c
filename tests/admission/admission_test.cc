#include "server/admission/gate.h"

#include <future>
#include <latch>

#include "kernels/base/lru_cache.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using absl::StatusCode;
using std::chrono::milliseconds;

TEST(TokensTest, ReadsWhatPeopleType) {
  const auto tokens = Must(
      admission::Tokens::Parse("\xEF\xBB\xBF# staff\r\nab#c\tWRITE # Ann\r\n\r\n  xyz=  read"));
  EXPECT_TRUE(Must(tokens.Identify("Bearer ab#c")).may_write);
  EXPECT_FALSE(Must(tokens.Identify("bearer  xyz=")).may_write);
  EXPECT_EQ(Must(tokens.Identify("Bearer xyz=")).name, "token on line 4");
  for (const char* header :
       {"", "Bearer", "Bearer ", "xyz=", "Basic xyz=", "Bearer xyz", "Bearer xyz= x"})
    EXPECT_TRUE(Fails(tokens.Identify(header), StatusCode::kUnauthenticated, "token")) << header;
}

TEST(TokensTest, AMistakeIsPlacedButNotQuoted) {
  for (const char* line :
       {"secret", "secret admin", "read secret", "secret read write", "first write"}) {
    const auto tokens = admission::Tokens::Parse(std::string("first read\n") + line);
    EXPECT_TRUE(Rejects(tokens, "line 2"));
    EXPECT_EQ(tokens.status().message().find("secret"), std::string::npos);
  }
  EXPECT_TRUE(Rejects(admission::Tokens::Parse("# none\n"), "no tokens"));
}

TEST(RateLimitTest, AdmitsABurstAndThenTheRate) {
  ForSeeds(20, [](Random& random) {
    const int rate = random.Integer(1, 100);
    admission::RateLimit limit(rate);
    auto now = admission::RateLimit::Clock::now();
    int admitted = 0;
    for (int step = 0; step < 10'000; ++step, now += milliseconds(1))
      admitted += limit.Count("busy", now).ok() ? 1 : 0;
    EXPECT_NEAR(admitted, 11 * rate, 1);
    EXPECT_TRUE(limit.Count("other", now).ok());
  });
}

TEST(SchedulerTest, RefusesNewCallsPastTheQueueOrItsWaitButNeverRunningOnes) {
  std::latch started(1);
  std::latch released(1);
  std::array<std::promise<absl::Status>, 3> outcomes;
  admission::Scheduler scheduler({.jobs = 1, .queue = 1, .wait = milliseconds(300)});
  scheduler.Continue([&](const absl::Status& /*admitted*/) {
    started.count_down();
    released.wait();
  });
  started.wait();
  const auto record = [&](int which) {
    return [&outcomes, which](const absl::Status& status) { outcomes[which].set_value(status); };
  };
  scheduler.Continue(record(0));
  scheduler.Admit(record(1));
  scheduler.Admit(record(2));
  EXPECT_TRUE(Fails(outcomes[2].get_future().get(), StatusCode::kResourceExhausted, "busy"));
  EXPECT_TRUE(
      Fails(outcomes[1].get_future().get(), StatusCode::kResourceExhausted, "within 0.3 s"));
  released.count_down();
  EXPECT_TRUE(outcomes[0].get_future().get().ok());
}

TEST(SchedulerTest, CallsEachStepOnceAndKeepsToItsJobs) {
  std::atomic<int> called = 0;
  std::atomic<int> running = 0;
  {
    admission::Scheduler scheduler({.jobs = 3, .queue = 20, .wait = milliseconds(1)});
    const auto step = [&](const absl::Status& admitted) {
      ++called;
      if (!admitted.ok()) return;
      EXPECT_LE(++running, 3);
      std::this_thread::yield();
      --running;
    };
    std::array<std::jthread, 4> clients;
    for (std::jthread& client : clients) {
      client = std::jthread([&] {
        for (int i = 0; i < 1000; ++i) scheduler.Admit(step);
      });
    }
    for (std::jthread& client : clients) client.join();
  }
  EXPECT_EQ(called, 4000);
}

TEST(LruCacheTest, ThreadsOnlyEverFindTheRightValue) {
  LruCache<int, int> cache(8);
  std::array<std::jthread, 4> users;
  for (int seed = 0; seed < 4; ++seed) {
    users[seed] = std::jthread([&cache, seed] {
      Random random(seed);
      for (int i = 0; i < 5000; ++i) {
        const int key = random.Integer(0, 20);
        const auto found = cache.Find(key);
        EXPECT_EQ(found ? *found : -key, -key);
        cache.Insert(key, std::make_shared<int>(-key), 1);
        if (i % 100 == 0) cache.EraseIf([&](int other) { return other > key; });
      }
    });
  }
}

}  // namespace
}  // namespace batten::test
