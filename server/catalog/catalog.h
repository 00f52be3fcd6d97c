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

#include <optional>
#include "kernels/base/lru_cache.h"
#include "server/catalog/answer_cache.h"
#include "server/catalog/change_feed.h"
#include "server/catalog/fragments.h"
#include "server/formats/cad_process.h"
#include "server/geometry/terrain/map/surface.h"
#include "server/kinds/forms.h"
#include "server/kinds/model.h"
#include "server/store/data_folder.h"
#include "server/store/grant.h"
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

  // Where blobs are written. Default: to the store itself.
  std::optional<s3::Place> blobs;
  size_t blob_cache_mib = 4096;
  // What clients may have the server read.
  std::vector<s3::Place> sources;
  // As for s3::Client.
  std::string s3_endpoint;
};

// The stored models, with a cache of those in use. Copies share all that, and each reaches only
// what its grant allows. Thread-safe. The last copy must outlive the models that any has returned.
class Catalog {
 public:
  static absl::StatusOr<std::unique_ptr<Catalog>> Open(const std::filesystem::path& data_folder,
                                                       const CatalogOptions& options = {});

  // A copy with another grant.
  Catalog For(Grant grant) const { return {state_, std::move(grant)}; }
  const Grant& grant() const { return grant_; }

  // Returns an error unless this is a name, and within the grant.
  absl::Status CheckName(const std::string& name) const;
  // Returns PermissionDenied unless both the operator and the grant allow reading it.
  absl::StatusOr<s3::Place> CheckSource(const std::string& url) const;
  const std::shared_ptr<s3::Client>& objects() const { return state_->objects; }

  // Those of one import of a model.
  absl::StatusOr<Fragments> FragmentsOf(const std::string& name, const std::string& import_id);

  const formats::CadReader& cad_reader() const { return state_->cad_reader; }

  Uploads& uploads() { return *state_->uploads; }
  ChangeFeed& changes() { return state_->changes; }
  std::filesystem::path scratch() const { return state_->folder->scratch(); }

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
  absl::StatusOr<int64_t> FindWritten(const std::string& name, const std::string& key);

  // The model stays usable while it is held, even if its name is deleted.
  absl::StatusOr<std::shared_ptr<const Model>> Load(Compute& compute,
                                                    const v1::ModelReference& reference, Job& job);

  // For a terrain that has an index: its surface, which opens each grid only when it is needed.
  absl::StatusOr<std::shared_ptr<const map::Surface>> LoadSurface(
      const v1::ModelReference& reference);

  AnswerCache& meshes() { return state_->meshes; }

  // The model if it can be had at once, else null.
  std::shared_ptr<const Model> LoadIfCached(const v1::ModelReference& reference);

  // The basic view, without loading the geometry.
  absl::StatusOr<v1::Model> Describe(const v1::ModelReference& reference);

  // The basic views of the first `limit` names after `after`.
  absl::StatusOr<std::vector<v1::Model>> List(const std::string& after, int limit);

  absl::Status Delete(const std::string& name, const std::string& key = {});

  // Whether other servers may write too. Generation then has to ask the store.
  bool shared() const { return state_->database->shared(); }

  // Rises with every write, before that returns.
  absl::StatusOr<int64_t> Generation() {
    return shared() ? state_->store.CountWrites() : state_->generation.load();
  }

  // Whether the store can be read, and has room.
  absl::Status CheckStore();

  // Calls `drop` after each write and before each delete, until the result is destroyed. It is for
  // caches that hold models, and must be brief.
  [[nodiscard]] std::shared_ptr<void> OnAnyChange(std::function<void()> drop);

  absl::Status FreeWhatIsDue() { return state_->store.FreeWhatIsDue(); }

  // Removes old revisions and abandoned uploads.
  absl::Status Tidy();

 private:
  struct State {
    State(std::unique_ptr<DataFolder> own_folder, std::unique_ptr<sql::Database> own_database,
          const CatalogOptions& options);

    // Drops what is cached of a name, or with an empty one, of all.
    void Forget(const std::string& name);

    std::unique_ptr<DataFolder> folder;
    std::unique_ptr<sql::Database> database;
    std::shared_ptr<s3::Client> objects;
    std::vector<s3::Place> sources;
    Store store;
    Turns turns;
    std::unique_ptr<Uploads> uploads;
    formats::CadReader cad_reader;
    ChangeFeed changes;
    // Those of OnAnyChange, under the empty name.
    ChangeFeed holders;
    std::atomic<int64_t> generation = 0;
    // By name and revision, a pair that is never used twice.
    LruCache<std::pair<std::string, int64_t>, Model> cache;
    LruCache<std::pair<std::string, int64_t>, map::Surface> surfaces;
    std::shared_ptr<void> emptying_cache;
    AnswerCache meshes;
    // Hears of other servers' writes.
    std::jthread listener;
  };

  Catalog(std::shared_ptr<State> state, Grant grant)
      : state_(std::move(state)), grant_(std::move(grant)) {}

  std::optional<Quota> quota() const;
  absl::StatusOr<Revision> Commit(const std::string& name, const PackedModel& packed, Job& job,
                                  WriteOptions options);
  void Announce(const std::string& name);
  absl::StatusOr<Revision> Find(const v1::ModelReference& reference);
  absl::StatusOr<v1::Model> Describe(const Revision& revision);
  absl::StatusOr<PackedModel> OpenStored(const Revision& revision);

  std::shared_ptr<State> state_;
  Grant grant_;
};

}  // namespace batten

#endif  // SERVER_CATALOG_CATALOG_H_
