// The shapes of streaming handlers, free of gRPC.

#ifndef SERVER_RPC_PRODUCER_H_
#define SERVER_RPC_PRODUCER_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/catalog/catalog.h"

namespace batten::rpc {

// The size that streamed messages aim for.
inline constexpr size_t kChunkBytes = 1 << 20;

// What handlers work with. It outlives the call, and any producer of its answer.
struct Backend {
  Compute& compute;
  Catalog& catalog;
  // Only reported.
  int http_port = 0;
  bool tls = false;
  // Of this call: whether its token allows writing, and its idempotency key.
  bool may_write = true;
  std::string write_key;

  absl::Status RequireWriter() const {
    return may_write ? absl::OkStatus() : absl::PermissionDeniedError("the token may only read");
  }

  absl::StatusOr<v1::Model> Save(const std::string& name, const Model& model, Job& job,
                                 bool allow_existing = true) const {
    RETURN_IF_ERROR(RequireWriter());
    return catalog.Save(name, model, job, {.allow_existing = allow_existing, .key = write_key});
  }
};

// Makes an answer one message at a time, as the client takes them. So a slow reader holds no
// thread, and only what the producer keeps between messages. Calls come one after another, on any
// thread.
template <typename Response>
class Producer {
 public:
  Producer() = default;
  Producer(const Producer&) = delete;
  Producer& operator=(const Producer&) = delete;
  virtual ~Producer() = default;

  // Whether the next message takes only microseconds, and so may be made on a network thread.
  virtual bool quick() const { return false; }

  // Does what comes before the first message.
  virtual absl::Status Start(Job& job) = 0;

  // Whether Next has something to say. If not, no thread waits: it is asked again after wake().
  virtual absl::StatusOr<bool> Poll() { return true; }

  // Fills an empty message, and returns whether it is the last.
  virtual absl::StatusOr<bool> Next(Job& job, Response& response) = 0;

  // Set before Start. Any thread may call it, for as long as the producer exists.
  const std::function<void()>& wake() const { return wake_; }
  void set_wake(std::function<void()> wake) { wake_ = std::move(wake); }

 private:
  std::function<void()> wake_;
};

// Gives one answer to each of a stream of requests, and two more when they end. Calls come one
// after another, on any thread.
template <typename Request, typename Response>
class Responder {
 public:
  Responder() = default;
  Responder(const Responder&) = delete;
  Responder& operator=(const Responder&) = delete;
  virtual ~Responder() = default;

  virtual absl::Status Answer(const Request& request, Job& job, Response& response) = 0;
  // The requests also end when a client goes away, so Flush must change nothing that lasts. Finish
  // is called only if its answer could be written.
  virtual absl::Status Flush(Job& job, Response& response) = 0;
  virtual absl::Status Finish(Job& job, Response& response) = 0;
};

// Hands out a file in chunks.
class FileChunks {
 public:
  explicit FileChunks(File file) : file_(std::move(file)) {}

  bool done() const { return sent_ == file_.size(); }

  absl::StatusOr<std::string> Next() {
    const uint64_t count = std::min<uint64_t>(kChunkBytes, file_.size() - sent_);
    sent_ += count;
    return file_.Read(sent_ - count, count);
  }

 private:
  File file_;
  uint64_t sent_ = 0;
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_PRODUCER_H_
