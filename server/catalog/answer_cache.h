#ifndef SERVER_CATALOG_ANSWER_CACHE_H_
#define SERVER_CATALOG_ANSWER_CACHE_H_

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "kernels/base/lru_cache.h"
#include "kernels/base/shortage.h"

namespace batten {

// Keeps recent answers, as serialized messages, up to a total size. A key must name all that its
// answer depends on. It is emptied when memory is short. Thread-safe.
class AnswerCache {
 public:
  using Answer = std::vector<std::string>;

  explicit AnswerCache(size_t capacity_bytes)
      : most_bytes_(capacity_bytes / 4),
        answers_(capacity_bytes),
        emptying_(OnMemoryShortage([this] { answers_.Clear(); })) {}

  // Of one answer, so that a large one does not push out all the others.
  size_t most_bytes() const { return most_bytes_; }
  int64_t hits() const { return hits_; }

  // Null on a miss.
  std::shared_ptr<const Answer> Find(const std::string& key) {
    std::shared_ptr<const Answer> answer = answers_.Find(key);
    if (answer) ++hits_;
    return answer;
  }

  // Requires `bytes`, its size, to be at most most_bytes().
  void Insert(const std::string& key, Answer answer, size_t bytes) {
    answers_.Insert(key, std::make_shared<const Answer>(std::move(answer)),
                    bytes + 2 * key.size() + kOverheadBytes);
  }

 private:
  static constexpr size_t kOverheadBytes = 256;

  size_t most_bytes_;
  LruCache<std::string, Answer> answers_;
  std::atomic<int64_t> hits_ = 0;
  std::shared_ptr<void> emptying_;
};

}  // namespace batten

#endif  // SERVER_CATALOG_ANSWER_CACHE_H_
