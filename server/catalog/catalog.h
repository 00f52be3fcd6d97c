#ifndef SERVER_CATALOG_CATALOG_H_
#define SERVER_CATALOG_CATALOG_H_

#include <atomic>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "kernels/base/lru_cache.h"
#include "server/catalog/answer_cache.h"
#include "server/catalog/change_feed.h"
#include "server/formats/cad_process.h"
#include "server/kinds/model.h"
#include "server/store/data_folder.h"
#include "server/store/store.h"
#include "server/store/turns.h"
#include "server/store/uploads.h"

namespace batten {

// Returns InvalidArgument, saying what a name may hold, unless this is one.
absl::Status CheckModelName(const std::string& name);

inline v1::ModelReference Numbered(const std::string& name, int64_t revision) {
  v1::ModelReference reference;
  reference.set_name(name);
  reference.set_revision(revision);
  return reference;
}

inline v1::ModelReference Latest(const std::string& name) { return Numbered(name, 0); }

struct CatalogOptions {
  // A postgres:// URL, or the path of an SQLite file. Default: one in the data folder.
  std::string store;
  Retention retention;
  UploadLimits uploads;
  formats::CadReader cad_reader;
  size_t mesh_cache_mib = 256;
};

// The stored models, with a cache of those in use. Thread-safe. It must outlive the models that it
// returns.
class Catalog {
 public:
  static absl::StatusOr<std::unique_ptr<Catalog>> Open(const std::filesystem::path& data_folder,
                                                       const CatalogOptions& options = {});

  const formats::CadReader& cad_reader() const { return cad_reader_; }

  Uploads& uploads() { return *uploads_; }
  ChangeFeed& changes() { return changes_; }
  std::filesystem::path scratch() const { return folder_->scratch(); }

  // Adds a revision and returns its basic view.
  absl::StatusOr<v1::Model> Save(const std::string& name, const Model& model, Job& job,
                                 const WriteOptions& options = {});

  // To be held while a change is worked out from a model's latest revision, and stored.
  absl::StatusOr<std::unique_ptr<Turns::Turn>> TakeTurn(const std::string& name);

  // The same for a model made from `base`. Returns Aborted if that is no longer the latest. A
  // terrain's blobs must start with those of its base.
  absl::StatusOr<v1::Model> Revise(const Model& base, Model model, Job& job,
                                   const std::string& key);

  // Stores a revision again.
  absl::StatusOr<v1::Model> Restore(const v1::ModelReference& reference, Job& job,
                                    const WriteOptions& options);

  // As in Store.
  absl::StatusOr<int64_t> FindWritten(const std::string& name, const std::string& key) {
    return store_.FindWritten(name, key);
  }

  // The model stays usable while it is held, even if its name is deleted.
  absl::StatusOr<std::shared_ptr<const Model>> Load(Compute& compute,
                                                    const v1::ModelReference& reference, Job& job);

  AnswerCache& meshes() { return meshes_; }

  // The model if it can be had at once, else null.
  std::shared_ptr<const Model> LoadIfCached(const v1::ModelReference& reference);

  // The basic view, without loading the geometry.
  absl::StatusOr<v1::Model> Describe(const v1::ModelReference& reference);

  // The basic views of the first `limit` names after `after`.
  absl::StatusOr<std::vector<v1::Model>> List(const std::string& after, int limit);

  absl::Status Delete(const std::string& name, const std::string& key = {});

  // Whether other servers may write too. Generation then has to ask the store.
  bool shared() const { return database_->shared(); }

  // Rises with every write, before that returns.
  absl::StatusOr<int64_t> Generation() {
    return shared() ? store_.CountWrites() : generation_.load();
  }

  // Whether the store can be read, and has room.
  absl::Status CheckStore();

  // Calls `drop` after each write and before each delete, until the result is destroyed. It is for
  // caches that hold models, and must be brief.
  [[nodiscard]] std::shared_ptr<void> OnAnyChange(std::function<void()> drop);

  absl::Status FreeWhatIsDue() { return store_.FreeWhatIsDue(); }

  // Removes old revisions and abandoned uploads.
  absl::Status Tidy();

 private:
  Catalog(std::unique_ptr<DataFolder> folder, std::unique_ptr<sql::Database> database,
          const CatalogOptions& options);

  void Announce(const std::string& name);
  absl::StatusOr<Revision> Find(const v1::ModelReference& reference);
  absl::StatusOr<v1::Model> Describe(const Revision& revision);

  std::unique_ptr<DataFolder> folder_;
  std::unique_ptr<sql::Database> database_;
  Store store_;
  Turns turns_;
  std::unique_ptr<Uploads> uploads_;
  formats::CadReader cad_reader_;
  ChangeFeed changes_;
  // Those of OnAnyChange, under the empty name.
  ChangeFeed holders_;
  std::atomic<int64_t> generation_ = 0;
  // By name and revision, a pair that is never used twice.
  LruCache<std::pair<std::string, int64_t>, Model> cache_;
  std::shared_ptr<void> emptying_cache_;
  AnswerCache meshes_;
  // Hears of other servers' writes.
  std::jthread listener_;
};

}  // namespace batten

#endif  // SERVER_CATALOG_CATALOG_H_
