#ifndef SERVER_RPC_CALL_H_
#define SERVER_RPC_CALL_H_

#include <grpcpp/support/status.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <string>

#include "server/admission/gate.h"
#include "server/rpc/handlers.h"
#include "server/rpc/running_calls.h"

namespace grpc {
class CallbackServerContext;
}  // namespace grpc

namespace batten::rpc {

// One call, from its admission to its line in the log. As a job it ends when the call does: by the
// client, a deadline, a limit, or the server's stop.
class Call : public Job {
 public:
  struct Arrival {
    admission::Gate& gate;
    RunningCalls& running;
    const Backend& backend;
    grpc::CallbackServerContext* context;
    // Such as "Models/Get".
    const char* method;
    bool writes;
  };

  explicit Call(const Arrival& arrival);
  ~Call() override;

  // Fails from the start if the call was refused.
  absl::Status Check() const override;

 protected:
  const Backend& backend() const { return backend_; }

  void Cancel() { cancelled_ = true; }

  // Runs a step on a worker. It must begin with Check, since a refused call's runs elsewhere.
  void Schedule(std::function<void()> step);

  // The one place where a status leaves the server.
  grpc::Status Conclude(const absl::Status& status);

 private:
  absl::Status Admit(const Arrival& arrival);

  admission::Gate& gate_;
  // Null if the server was already stopping.
  RunningCalls* running_;
  Backend backend_;
  const char* method_;
  std::string id_;
  std::string address_;
  std::string principal_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  absl::Status refusal_;
  std::atomic<bool> scheduled_ = false;
  std::atomic<bool> cancelled_ = false;
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_CALL_H_
