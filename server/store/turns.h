#ifndef SERVER_STORE_TURNS_H_
#define SERVER_STORE_TURNS_H_

#include <atomic>
#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/base/waiting.h"
#include "server/store/database.h"

namespace batten {

// Lets changes to one model take turns. A change is worked out from the latest revision, and is
// wasted if another is stored meanwhile; without turns, a slow one could lose to quick ones for
// ever. Turns are for fairness alone: the store itself refuses a change that has lost. Thread-safe.
class Turns {
 public:
  class Turn {
   public:
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

    // To be called when the change has lost, which it only can to another server. Once it has lost
    // much time, the other servers are made to wait as well.
    absl::Status Insist();

   private:
    friend class Turns;

    Turn(Turns& turns, std::string name);

    Turns& turns_;
    std::string name_;
    JobMutex* mutex_;
    bool locked_ = false;
    std::chrono::steady_clock::time_point start_;
    // Holds the lock in PostgreSQL, for as long as it is open.
    std::unique_ptr<sql::Connection> claim_;
  };

  // The database must outlive this.
  explicit Turns(sql::Database& database) : database_(database) {}

  // Waits for those that came before, or until the current job stops.
  absl::StatusOr<std::unique_ptr<Turn>> Take(const std::string& name);

 private:
  struct Line {
    JobMutex mutex;
    int users = 0;
  };

  sql::Database& database_;
  std::mutex mutex_;
  std::map<std::string, Line> lines_;
  std::atomic<int> claims_ = 0;
};

}  // namespace batten

#endif  // SERVER_STORE_TURNS_H_
