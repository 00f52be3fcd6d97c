#ifndef SERVER_BASE_BLOBS_H_
#define SERVER_BASE_BLOBS_H_

#include <cstddef>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <algorithm>
#include "absl/status/statusor.h"

namespace batten {

// A numbered list of byte strings, read one at a time: the bulk of a model, wherever it is kept.
// Immutable, so thread-safe.
class Blobs {
 public:
  Blobs() = default;
  Blobs(const Blobs&) = delete;
  Blobs& operator=(const Blobs&) = delete;
  virtual ~Blobs() = default;

  virtual size_t count() const = 0;

  // Requires index < count(). Returns DataLoss rather than bytes that fail their checksum.
  virtual absl::StatusOr<std::string> Read(size_t index) const = 0;

  // The blob's SHA-256 if the store holds it, and otherwise empty. Storing it again then costs no
  // reading and no room.
  virtual absl::StatusOr<std::string> StoredHash(size_t /*index*/) const { return std::string(); }
};

class MemoryBlobs final : public Blobs {
 public:
  explicit MemoryBlobs(std::vector<std::string> blobs) : blobs_(std::move(blobs)) {}

  size_t count() const override { return blobs_.size(); }
  absl::StatusOr<std::string> Read(size_t index) const override { return blobs_[index]; }

 private:
  std::vector<std::string> blobs_;
};

// The blobs of a base, and after them some in memory.
class ExtendedBlobs final : public Blobs {
 public:
  ExtendedBlobs(std::shared_ptr<const Blobs> base, std::vector<std::string> more)
      : base_(std::move(base)) {
    // A run of extensions stays one level deep.
    if (const auto earlier = std::dynamic_pointer_cast<const ExtendedBlobs>(base_)) {
      more_ = earlier->more_;
      base_ = earlier->base_;
    }
    for (std::string& blob : more)
      more_.push_back(std::make_shared<const std::string>(std::move(blob)));
  }

  size_t count() const override { return base_->count() + more_.size(); }
  absl::StatusOr<std::string> Read(size_t index) const override {
    return index < base_->count() ? base_->Read(index) : *more_[index - base_->count()];
  }
  absl::StatusOr<std::string> StoredHash(size_t index) const override {
    return index < base_->count() ? base_->StoredHash(index) : std::string();
  }

 private:
  std::shared_ptr<const Blobs> base_;
  std::vector<std::shared_ptr<const std::string>> more_;
};

// Runs of other lists' blobs, one after another.
class BlobRuns final : public Blobs {
 public:
  struct Run {
    std::shared_ptr<const Blobs> blobs;
    size_t first = 0;
    size_t count = 0;
  };

  static Run Whole(std::shared_ptr<const Blobs> blobs) {
    const size_t count = blobs->count();
    return {std::move(blobs), 0, count};
  }

  // Requires the runs to lie within their lists.
  explicit BlobRuns(std::vector<Run> runs) : runs_(std::move(runs)) {
    for (const Run& run : runs_) starts_.push_back(starts_.back() + run.count);
  }

  size_t count() const override { return starts_.back(); }
  absl::StatusOr<std::string> Read(size_t index) const override {
    const auto [blobs, own] = Locate(index);
    return blobs->Read(own);
  }
  absl::StatusOr<std::string> StoredHash(size_t index) const override {
    const auto [blobs, own] = Locate(index);
    return blobs->StoredHash(own);
  }

 private:
  std::pair<const Blobs*, size_t> Locate(size_t index) const {
    const size_t run = std::ranges::upper_bound(starts_, index) - starts_.begin() - 1;
    return {runs_[run].blobs.get(), runs_[run].first + index - starts_[run]};
  }

  std::vector<Run> runs_;
  std::vector<size_t> starts_ = {0};
};

}  // namespace batten

#endif  // SERVER_BASE_BLOBS_H_
