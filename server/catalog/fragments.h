#ifndef SERVER_CATALOG_FRAGMENTS_H_
#define SERVER_CATALOG_FRAGMENTS_H_

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/store/store.h"

namespace batten {

// The stored work of an import that is under way, by keys of its own choosing. See Store.
class Fragments {
 public:
  // `prefix` is the model's name, a slash, and what tells this import from others.
  Fragments(Store& store, std::string prefix, std::optional<Quota> quota)
      : store_(store), prefix_(std::move(prefix)), quota_(std::move(quota)) {}

  const std::string& prefix() const { return prefix_; }

  // If another server has stored that key meanwhile, its fragment stays.
  absl::Status Put(const std::string& key, const std::string& manifest, const Blobs& blobs,
                   Job& job) const {
    const absl::Status status =
        store_
            .Commit(prefix_ + key, manifest, blobs, job, {.allow_existing = false, .quota = quota_})
            .status();
    return absl::IsAlreadyExists(status) ? absl::OkStatus() : status;
  }

  absl::StatusOr<bool> Has(const std::string& key) const {
    const absl::Status status = store_.Find(prefix_ + key, 0).status();
    if (!absl::IsNotFound(status)) RETURN_IF_ERROR(status);
    return status.ok();
  }

  // Both return NotFound if there is none, as when the import has just been published.
  absl::StatusOr<std::string> Manifest(const std::string& key) const {
    ASSIGN_OR_RETURN(const Revision revision, store_.Find(prefix_ + key, 0));
    return store_.ReadManifest(revision);
  }
  absl::StatusOr<std::shared_ptr<const Blobs>> OpenBlobs(const std::string& key) const {
    ASSIGN_OR_RETURN(const Revision revision, store_.Find(prefix_ + key, 0));
    return store_.OpenBlobs(revision);
  }

  // Of the keys that start with `start`.
  absl::StatusOr<int> Count(const std::string& start) const {
    ASSIGN_OR_RETURN(const std::vector<Revision> found, store_.ListFragments(prefix_ + start));
    return static_cast<int>(found.size());
  }
  absl::Status Delete(const std::string& start) const {
    return store_.DeleteFragments(prefix_ + start);
  }

 private:
  Store& store_;
  std::string prefix_;
  std::optional<Quota> quota_;
};

}  // namespace batten

#endif  // SERVER_CATALOG_FRAGMENTS_H_
