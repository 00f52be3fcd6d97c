#ifndef SERVER_RPC_CALL_H_
#define SERVER_RPC_CALL_H_

#include <google/protobuf/message.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/status.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "server/admission/gate.h"
#include "server/admission/work.h"
#include "server/rpc/handlers.h"
#include "server/rpc/running_calls.h"

namespace grpc {
class CallbackServerContext;
}  // namespace grpc

namespace batten::rpc {

// One call, from its admission to its line in the log. As a job it ends when the call does: by the
// client, a deadline, a limit, or the server's stop.
class Call : public admission::Work {
 public:
  struct Arrival {
    admission::Gate& gate;
    RunningCalls& running;
    const Backend& backend;
    grpc::CallbackServerContext* context;
    // Such as "Models/Get".
    const char* method;
    // Whether the call stores or deletes. It is asked of the empty request first.
    std::function<bool()> writes;
    // For all but a dialogue: the request, which is still to be read from the bytes.
    std::shared_ptr<google::protobuf::Message> request;
    grpc::ByteBuffer* bytes = nullptr;
  };

  // A call that is refused is stopped from the start.
  explicit Call(Arrival arrival);
  ~Call() override;

  void CutOff() override;
  void ReviewAccess() override;

 protected:
  const Backend& backend() const { return backend_; }

  bool writes() const { return writes_; }

  // A request of few bytes is read on arrival. Any other waits for this, in the first step.
  bool has_request() const { return bytes_ == nullptr; }
  absl::Status ReadRequest();
  void ReleaseRequest() { request_.reset(); }

  void Cancel() { Stop(absl::CancelledError("the call was cancelled")); }

  // The one place where a status leaves the server.
  grpc::Status Conclude(const absl::Status& status);

 private:
  absl::Status Admit(const Arrival& arrival);

  grpc::CallbackServerContext* context_;
  // Null if the server was already stopping.
  RunningCalls* running_;
  // The server's, as far as this call's token reaches.
  Catalog catalog_;
  Backend backend_;
  const char* method_;
  std::function<bool()> request_writes_;
  std::atomic<bool> writes_;
  std::shared_ptr<google::protobuf::Message> request_;
  grpc::ByteBuffer* bytes_;
  std::string id_;
  std::string address_;
  std::string principal_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_CALL_H_
