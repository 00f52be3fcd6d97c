#ifndef SERVER_HTTP_ERRANDS_H_
#define SERVER_HTTP_ERRANDS_H_

#include <condition_variable>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <stop_token>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "server/admission/gate.h"

namespace batten::http {

// The work behind HTTP requests. Those that want the same thing share one errand and wait for it on
// no thread, and it stops when the last of them has left. Thread-safe.
class Errands {
 public:
  template <typename Value>
  using Result = absl::StatusOr<std::shared_ptr<const Value>>;

  explicit Errands(admission::Gate& gate) : gate_(gate) {}
  Errands(const Errands&) = delete;
  Errands& operator=(const Errands&) = delete;
  ~Errands() { Close(); }

  // Runs `make` on a worker, unless an errand with this key is under way, and gives the outcome to
  // `receive`, perhaps before this returns. An empty key is shared with none.
  template <typename Value>
  void Join(const std::string& key, const std::stop_token& abandoned,
            std::function<Result<Value>()> make,
            std::function<void(const Result<Value>&)> receive) {
    JoinAny(key, abandoned, std::move(make),
            [receive = std::move(receive)](const Result<void>& made) {
              receive(made.ok() ? Result<Value>(std::static_pointer_cast<const Value>(*made))
                                : made.status());
            });
  }

  // Stops all errands, present and to come, and waits for them.
  void Close();

 private:
  class Errand;

  void JoinAny(const std::string& key, const std::stop_token& abandoned,
               std::function<Result<void>()> make,
               std::function<void(const Result<void>&)> receive);
  void Finish(const std::shared_ptr<Errand>& errand, const std::string& key,
              const Result<void>& made);

  admission::Gate& gate_;
  std::mutex mutex_;
  std::condition_variable ended_;
  std::map<std::string, std::shared_ptr<Errand>> by_key_;
  std::set<std::shared_ptr<Errand>> running_;
  bool closed_ = false;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_ERRANDS_H_
