// Turns the result of an operation into the messages of a streamed answer.

#ifndef SERVER_RPC_HANDLERS_H_
#define SERVER_RPC_HANDLERS_H_

#include <functional>
#include <memory>
#include <utility>

#include "server/operations/operations.h"

namespace batten::rpc {

using operations::Backend;
using operations::Producer;
using operations::Stream;

// A streaming call whose request is decoded, and whose operation has yet to be called.
template <typename Message>
struct Opening {
  using Response = Message;

  // `wake` is for an operation whose stream may have nothing to say for a while.
  std::function<Stream<Response>(Job& job, std::function<void()> wake)> open;
  // Whether that and the first message take only microseconds, and so may run on a network thread.
  bool quick = false;
  // Whether it asks for so little that it should go ahead of other calls.
  bool brief = false;
};

// For an operation that gives the messages itself.
template <typename Request, typename Response>
Opening<Response> Messages(Stream<Response> (*operation)(const Backend&, const Request&, Job&),
                           const Backend& backend, const Request& request) {
  return {[=, &backend, &request](Job& job, const auto& /*wake*/) {
    return operation(backend, request, job);
  }};
}

inline Opening<v1::WatchResponse> Changes(const Backend& backend, const v1::WatchRequest& request) {
  return {[&](Job& job, std::function<void()> wake) {
    return operations::Watch(backend, request, std::move(wake), job);
  }};
}

// For an operation with one result, which goes in this field of the last message. It is streamed
// only so that progress can come first.
template <typename Request, typename Result, typename Response>
Opening<Response> LastMessage(absl::StatusOr<Result> (*operation)(const Backend&, const Request&,
                                                                  Job&),
                              Result* (Response::*field)(), const Backend& backend,
                              const Request& request) {
  class OneMessage final : public Producer<Response> {
   public:
    explicit OneMessage(Response message) : message_(std::move(message)) {}

    absl::StatusOr<bool> Next(Job& /*job*/, Response& response) override {
      response = std::move(message_);
      return true;
    }

   private:
    Response message_;
  };
  return {[=, &backend, &request](Job& job, const auto& /*wake*/) -> Stream<Response> {
    Response message;
    ASSIGN_OR_RETURN(*(message.*field)(), operation(backend, request, job));
    return std::make_unique<OneMessage>(std::move(message));
  }};
}

}  // namespace batten::rpc

#endif  // SERVER_RPC_HANDLERS_H_
