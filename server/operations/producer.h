// The shapes of results that come in parts.

#ifndef SERVER_OPERATIONS_PRODUCER_H_
#define SERVER_OPERATIONS_PRODUCER_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/file.h"

namespace batten::operations {

// The size that streamed messages aim for.
inline constexpr size_t kChunkBytes = 1 << 20;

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

  // Whether the next message takes only microseconds, so that it is not worth a worker.
  virtual bool quick() const { return false; }

  // Whether Next has something to say. Only an operation that was given a way to wake its caller
  // may say no.
  virtual absl::StatusOr<bool> Poll() { return true; }

  // Fills an empty message, and returns whether it is the last.
  virtual absl::StatusOr<bool> Next(Job& job, Response& response) = 0;
};

// What an operation returns once it has checked its request and done all that comes before the
// first message.
template <typename Response>
using Stream = absl::StatusOr<std::unique_ptr<Producer<Response>>>;

// Makes a producer, and calls its Start.
template <typename Subclass, typename... Arguments>
absl::StatusOr<std::unique_ptr<Subclass>> Started(Job& job, Arguments&&... arguments) {
  auto producer = std::make_unique<Subclass>(std::forward<Arguments>(arguments)...);
  RETURN_IF_ERROR(producer->Start(job));
  return producer;
}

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

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_PRODUCER_H_
