#include "server/admission/work.h"

#include <future>
#include <latch>
#include <list>
#include <thread>

#include "kernels/base/status.h"
#include "server/base/waiting.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using absl::StatusCode;
using admission::Weight;

constexpr int64_t kMebibytes = 1 << 20;

void WaitUntil(const std::function<bool()>& condition) {
  while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

// One step, which starts at once.
class Task final : public admission::Work {
 public:
  Task(admission::Gate& gate, Weight weight, std::function<absl::Status()> body)
      : Work(gate, gate.scheduler(), weight) {
    Enlist();
    Schedule([this, body = std::move(body),
              done = std::make_shared<std::promise<absl::Status>>(std::move(done_))] {
      done->set_value(Run(body));
    });
  }
  ~Task() override {
    Stop(absl::CancelledError());
    outcome_.wait();
    Retire();
  }

  absl::Status Outcome() const { return outcome_.get(); }

 private:
  std::promise<absl::Status> done_;
  std::shared_future<absl::Status> outcome_ = done_.get_future();
};

absl::Status Spin() {
  while (true) Checkpoint();
}

TEST(WorkTest, ACallThatProvesLongWaitsForAWorkerAndSmallOnesPassIt) {
  admission::Gate gate({.work = {.jobs = 1,
                                 .wait = std::chrono::hours(1),
                                 .spares = 1,
                                 .slice = std::chrono::milliseconds(5)}});
  Task first(gate, Weight::kUnknown, Spin);
  std::latch started(1);
  std::atomic<bool> enough = false;
  const Task second(gate, Weight::kUnknown, [&] {
    started.count_down();
    while (!enough) Checkpoint();
    return absl::OkStatus();
  });
  started.wait();
  WaitUntil([&] { return gate.scheduler().waiting() == 1; });
  EXPECT_TRUE(Task(gate, Weight::kLight, absl::OkStatus).Outcome().ok());

  // Neither one that waits on its thread nor one that has not begun needs a worker to end.
  for (const Weight weight : {Weight::kUnknown, Weight::kHeavy}) {
    Task third(gate, weight, Spin);
    WaitUntil([&] { return gate.scheduler().waiting() == 2; });
    third.Stop(absl::AbortedError("enough"));
    EXPECT_TRUE(Fails(third.Outcome(), StatusCode::kAborted, "enough"));
  }
  enough = true;
  first.Stop(absl::CancelledError());
  EXPECT_TRUE(second.Outcome().ok());
}

TEST(WorkTest, WaitersForAMutexHoldNoWorkerAndKeepTheirOrder) {
  admission::Gate gate({.work = {.jobs = 1, .spares = 1}});
  JobMutex mutex;
  std::vector<int> order;
  std::unique_lock held(mutex);
  std::list<Task> waiters;
  for (int i = 0; i < 6; ++i) {
    waiters.emplace_back(gate, Weight::kHeavy, [&, i] {
      const std::scoped_lock lock(mutex);
      order.push_back(i);
      return absl::OkStatus();
    });
  }
  EXPECT_TRUE(Task(gate, Weight::kHeavy, absl::OkStatus).Outcome().ok());
  waiters.erase(std::next(waiters.begin(), 2));
  held.unlock();
  for (const Task& waiter : waiters) EXPECT_TRUE(waiter.Outcome().ok());
  EXPECT_EQ(order, (std::vector{0, 1, 3, 4, 5}));
}

TEST(WorkTest, ALoopThatWasGivenNoJobStopsAllTheSame) {
  admission::Gate gate;
  std::atomic<int> calls = 0;
  Task task(gate, Weight::kHeavy, [&] {
    return ParallelFor(SIZE_MAX, [&](size_t /*index*/) {
      ++calls;
      return absl::OkStatus();
    });
  });
  WaitUntil([&] { return calls > 100; });
  task.Stop(absl::AbortedError("enough"));
  EXPECT_TRUE(Fails(task.Outcome(), StatusCode::kAborted, "enough"));
}

// A limit of 160 MiB, of which calls may fill 150.
class GovernorTest : public ::testing::Test {
 protected:
  // Lets go of its memory as soon as it is told to.
  class Holder final : public admission::Member {
   public:
    Holder(GovernorTest& test, int64_t mebibytes, bool stalled = false) : test_(test) {
      Take(mebibytes * kMebibytes);
      if (stalled)
        listing->stalled_since = admission::Listing::Clock::now() - std::chrono::minutes(1);
      test.roster_.Add(listing, *this);
    }
    Holder(const Holder&) = delete;
    Holder& operator=(const Holder&) = delete;
    ~Holder() override {
      test_.roster_.Remove(listing);
      listing->Promise(0);
      Take(-listing->held());
    }

    absl::Status Reserve(int64_t mebibytes) {
      return test_.governor_.Reserve(*listing, static_cast<double>(mebibytes * kMebibytes), "it",
                                     [] { return false; });
    }
    void Take(int64_t bytes) {
      listing->Add(bytes);
      test_.used_ += bytes;
    }
    bool dismissed() const { return listing->stopped_at.load() != admission::Listing::kNever; }

    void Dismiss(const absl::Status& /*reason*/) override {
      listing->stopped_at = admission::Listing::Clock::now();
      Take(-listing->held());
    }
    void CutOff() override {}
    void ReviewAccess() override {}

    std::shared_ptr<admission::Listing> listing = std::make_shared<admission::Listing>();

   private:
    GovernorTest& test_;
  };

  void Cache(int64_t mebibytes) { cached_ = mebibytes * kMebibytes; }
  void AwaitMeasurement(int64_t mebibytes) const {
    WaitUntil([&] { return governor_.committed() == mebibytes * kMebibytes; });
  }

 private:
  std::atomic<int64_t> used_ = 0;
  std::atomic<int64_t> cached_ = 0;
  admission::Roster roster_;
  admission::Governor governor_{
      roster_, {160 * kMebibytes, [this] { cached_ = 0; }, [this] { return used_ + cached_; }}};
};

TEST_F(GovernorTest, TwoCallsAreNotPromisedTheSameRoom) {
  Holder first(*this, 0);
  Holder second(*this, 0);
  EXPECT_TRUE(Fails(first.Reserve(151), StatusCode::kResourceExhausted, "at least 151 MiB"));
  Must(first.Reserve(70));
  EXPECT_TRUE(Fails(second.Reserve(90), StatusCode::kResourceExhausted, "is in use"));
  Must(second.Reserve(80));
  Must(Holder(*this, 0).Reserve(8));
  EXPECT_FALSE(first.dismissed() || second.dismissed());
}

TEST_F(GovernorTest, CachesGoFirstThenWhatHasStalledThenWhatIsLarger) {
  const Holder stalled(*this, 20, true);
  const Holder large(*this, 70);
  const Holder modest(*this, 30);
  Cache(25);
  AwaitMeasurement(145);
  Holder asker(*this, 0);
  Must(asker.Reserve(30));
  // Ending the stalled one would not be enough, so it is spared.
  EXPECT_FALSE(asker.Reserve(80).ok());
  EXPECT_FALSE(stalled.dismissed());
  Must(asker.Reserve(50));
  EXPECT_TRUE(stalled.dismissed() && !large.dismissed());
  Must(asker.Reserve(60));
  EXPECT_TRUE(large.dismissed() && !modest.dismissed());
}

TEST_F(GovernorTest, MemoryThatWasTakenWithoutAskingEndsItsLargestHolder) {
  const Holder modest(*this, 50);
  Holder greedy(*this, 0);
  greedy.Take(120 * kMebibytes);
  WaitUntil([&] { return greedy.dismissed(); });
  AwaitMeasurement(50);
  EXPECT_FALSE(modest.dismissed());
}

}  // namespace

}  // namespace batten::test
