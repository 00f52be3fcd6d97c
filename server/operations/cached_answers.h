#ifndef SERVER_OPERATIONS_CACHED_ANSWERS_H_
#define SERVER_OPERATIONS_CACHED_ANSWERS_H_

#include <memory>
#include <string>
#include <utility>

#include "server/catalog/answer_cache.h"
#include "server/operations/producer.h"

namespace batten::operations {

// Sends an answer from the cache.
template <typename Response>
class Replayer final : public Producer<Response> {
 public:
  explicit Replayer(std::shared_ptr<const AnswerCache::Answer> answer)
      : answer_(std::move(answer)) {}

  absl::StatusOr<bool> Next(Job& /*job*/, Response& response) override {
    if (!response.ParseFromString((*answer_)[sent_++]))
      return absl::InternalError("a cached answer is damaged");
    return sent_ == answer_->size();
  }

 private:
  std::shared_ptr<const AnswerCache::Answer> answer_;
  size_t sent_ = 0;
};

// Passes on another producer's answer, and caches it if it ends well and is small enough.
template <typename Response>
class Recorder final : public Producer<Response> {
 public:
  Recorder(std::unique_ptr<Producer<Response>> source, AnswerCache& cache, std::string key)
      : source_(std::move(source)), cache_(cache), key_(std::move(key)) {}

  absl::StatusOr<bool> Next(Job& job, Response& response) override {
    ASSIGN_OR_RETURN(const bool last, source_->Next(job, response));
    bytes_ += response.ByteSizeLong() + sizeof(std::string);
    if (bytes_ > cache_.most_bytes()) {
      answer_.clear();
      return last;
    }
    answer_.push_back(response.SerializeAsString());
    if (last) cache_.Insert(key_, std::move(answer_), bytes_);
    return last;
  }

 private:
  std::unique_ptr<Producer<Response>> source_;
  AnswerCache& cache_;
  std::string key_;
  AnswerCache::Answer answer_;
  size_t bytes_ = 0;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_CACHED_ANSWERS_H_
