#include "server/catalog/catalog.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "kernels/base/shortage.h"
#include "kernels/base/status.h"
#include "server/kinds/description.h"
#include "server/kinds/forms.h"
#include "server/store/postgres.h"

namespace batten {
namespace {

constexpr size_t kModelCacheBytes = size_t{512} << 20;
constexpr size_t kMaxNameLength = 128;

// Adds to a description what the store assigned, and what is derived from the two.
void Stamp(const Revision& revision, v1::Model& description) {
  description.set_name(revision.name);
  description.set_revision(revision.number);
  description.set_etag(absl::BytesToHexString(revision.digest.substr(0, 12)));
  description.mutable_create_time()->set_seconds(revision.create_micros / 1'000'000);
  description.mutable_create_time()->set_nanos(
      static_cast<int32_t>(revision.create_micros % 1'000'000 * 1000));
  if (description.has_summary()) description.mutable_summary()->set_stored_bytes(revision.bytes);
  Explain(description);
}

std::string Prefix(const Revision& revision) {
  return absl::StrFormat("model %s, revision %d: ", Quoted(revision.name), revision.number);
}

}  // namespace

absl::Status CheckModelName(const std::string& name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '_' || c == '-' || c == '.';
  };
  if (!name.empty() && name.size() <= kMaxNameLength && absl::ascii_isalnum(name[0]) &&
      std::ranges::all_of(name, allowed)) {
    return absl::OkStatus();
  }
  return InvalidArgument(
      "name is %s; it must be 1 to %d ASCII letters, digits, '_', '-' and '.', starting with a "
      "letter or digit",
      Quoted(name), kMaxNameLength);
}

Catalog::Catalog(std::unique_ptr<DataFolder> folder, std::unique_ptr<sql::Database> database,
                 const CatalogOptions& options)
    : folder_(std::move(folder)),
      database_(std::move(database)),
      store_(*database_, options.retention),
      turns_(*database_),
      uploads_(shared() ? Uploads::InDatabase(*database_, options.uploads)
                        : Uploads::InFolder(scratch(), options.uploads)),
      cad_reader_(options.cad_reader),
      cache_(kModelCacheBytes),
      emptying_cache_(OnMemoryShortage([this] { cache_.Clear(); })),
      meshes_(options.mesh_cache_mib << 20) {
  if (!shared()) return;
  listener_ = std::jthread([this](const std::stop_token& stop) {
    const auto receive = [this](const std::string& name) {
      holders_.AnnounceAll();
      if (!name.empty()) return changes_.Announce(name);
      // The database may have been put back to an earlier state, whose numbers are then used again.
      cache_.Clear();
      changes_.AnnounceAll();
    };
    sql::ListenToPostgres(database_->location(), receive, stop);
  });
}

absl::StatusOr<std::unique_ptr<Catalog>> Catalog::Open(const std::filesystem::path& data_folder,
                                                       const CatalogOptions& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<DataFolder> folder, DataFolder::Open(data_folder));
  ASSIGN_OR_RETURN(
      auto database,
      sql::Database::Open(options.store.empty() ? folder->store_file().string() : options.store));
  return std::unique_ptr<Catalog>(new Catalog(std::move(folder), std::move(database), options));
}

void Catalog::Announce(const std::string& name) {
  ++generation_;
  holders_.AnnounceAll();
  changes_.Announce(name);
}

std::shared_ptr<void> Catalog::OnAnyChange(std::function<void()> drop) {
  return holders_.Subscribe("", std::move(drop)).value();
}

absl::Status Catalog::CheckStore() {
  RETURN_IF_ERROR(store_.CountWrites().status());
  return database_->CheckRoom();
}

absl::StatusOr<std::unique_ptr<Turns::Turn>> Catalog::TakeTurn(const std::string& name) {
  RETURN_IF_ERROR(CheckModelName(name));
  return turns_.Take(name);
}

absl::StatusOr<v1::Model> Catalog::Save(const std::string& name, const Model& model, Job& job,
                                        const WriteOptions& options) {
  RETURN_IF_ERROR(CheckModelName(name));
  const PackedModel packed = Pack(model, /*with_summary=*/true);
  // A model that replaces whatever is there would make a change under way lose.
  std::unique_ptr<Turns::Turn> turn;
  if (options.allow_existing && options.after == 0) {
    ASSIGN_OR_RETURN(turn, turns_.Take(name));
  }
  ASSIGN_OR_RETURN(const Revision revision,
                   store_.Commit(name, packed.manifest, *packed.blobs, job, options));
  if (revision.repeated) return Describe(revision);
  Announce(name);
  v1::Model description = model.description;
  Stamp(revision, description);
  return description;
}

absl::StatusOr<v1::Model> Catalog::Revise(const Model& base, Model model, Job& job,
                                          const std::string& key) {
  const std::pair replaced = {base.description.name(), base.description.revision()};
  const PackedModel packed = Pack(model, /*with_summary=*/true);
  const WriteOptions options{
      .after = replaced.second, .shared = base.content->lasting_blobs(), .key = key};
  ASSIGN_OR_RETURN(const Revision revision,
                   store_.Commit(replaced.first, packed.manifest, *packed.blobs, job, options));
  if (revision.repeated) return Describe(revision);
  Stamp(revision, model.description);
  // Watchers and the next edit want this revision at once, and a run of edits must not fill the
  // cache.
  const auto shared = std::make_shared<const Model>(std::move(model));
  cache_.Insert({revision.name, revision.number}, shared, shared->content->bytes());
  Announce(revision.name);
  cache_.EraseIf([&](const auto& other) { return other == replaced; });
  return shared->description;
}

absl::StatusOr<v1::Model> Catalog::Restore(const v1::ModelReference& reference, Job& job,
                                           const WriteOptions& options) {
  ASSIGN_OR_RETURN(const Revision old, Find(reference));
  ASSIGN_OR_RETURN(const auto blobs, Within(Prefix(old), store_.OpenBlobs(old)));
  ASSIGN_OR_RETURN(const std::string manifest, Within(Prefix(old), store_.ReadManifest(old)));
  ASSIGN_OR_RETURN(const Revision revision,
                   store_.Commit(old.name, manifest, *blobs, job, options));
  Announce(old.name);
  return Describe(revision);
}

absl::StatusOr<Revision> Catalog::Find(const v1::ModelReference& reference) {
  RETURN_IF_ERROR(CheckModelName(reference.name()));
  if (reference.revision() < 0) {
    return InvalidArgument("revision is %d; it must not be negative", reference.revision());
  }
  return store_.Find(reference.name(), reference.revision());
}

std::shared_ptr<const Model> Catalog::LoadIfCached(const v1::ModelReference& reference) {
  if (shared()) return nullptr;
  const absl::StatusOr<Revision> revision = Find(reference);
  return revision.ok() ? cache_.Find({revision->name, revision->number}) : nullptr;
}

absl::StatusOr<std::shared_ptr<const Model>> Catalog::Load(Compute& compute,
                                                           const v1::ModelReference& reference,
                                                           Job& job) {
  const int64_t generation = generation_;
  ASSIGN_OR_RETURN(const Revision revision, Find(reference));
  const std::pair key = {revision.name, revision.number};
  if (auto cached = cache_.Find(key)) return cached;
  const auto unpack = [&]() -> absl::StatusOr<Model> {
    PackedModel packed;
    ASSIGN_OR_RETURN(packed.blobs, store_.OpenBlobs(revision));
    ASSIGN_OR_RETURN(packed.manifest, store_.ReadManifest(revision));
    return Unpack(compute, packed, job);
  };
  ASSIGN_OR_RETURN(Model model, Within(Prefix(revision), unpack()));
  Stamp(revision, model.description);
  RETURN_IF_ERROR(job.Check());
  auto shared = std::make_shared<const Model>(std::move(model));
  cache_.Insert(key, shared, shared->content->bytes());
  // If it was deleted meanwhile, the cache must not keep its space.
  if (generation != generation_ && !store_.Find(key.first, key.second).ok())
    cache_.EraseIf([&](const auto& other) { return other == key; });
  return shared;
}

absl::StatusOr<v1::Model> Catalog::Describe(const Revision& revision) {
  ASSIGN_OR_RETURN(const std::string manifest,
                   Within(Prefix(revision), store_.ReadManifest(revision)));
  ASSIGN_OR_RETURN(v1::Model description, Within(Prefix(revision), ParseManifest(manifest)));
  Stamp(revision, description);
  return description;
}

absl::StatusOr<v1::Model> Catalog::Describe(const v1::ModelReference& reference) {
  ASSIGN_OR_RETURN(const Revision revision, Find(reference));
  return Describe(revision);
}

absl::StatusOr<std::vector<v1::Model>> Catalog::List(const std::string& after, int limit) {
  ASSIGN_OR_RETURN(const std::vector<Revision> revisions, store_.List(after, limit));
  std::vector<v1::Model> models;
  for (const Revision& revision : revisions) {
    // One damaged model must not hide the others, nor itself from whoever would delete it.
    const absl::StatusOr<v1::Model> model = Describe(revision);
    if (absl::IsUnavailable(model.status())) return model.status();
    RETURN_IF_ERROR(Job::Current().Check());
    Stamp(revision, models.emplace_back(model.value_or(v1::Model())));
  }
  return models;
}

absl::Status Catalog::Delete(const std::string& name, const std::string& key) {
  RETURN_IF_ERROR(CheckModelName(name));
  // First, so that no cache's hold keeps the space from being freed; and again for what was loaded
  // meanwhile.
  const auto forget = [&] {
    cache_.EraseIf([&](const auto& cached) { return cached.first == name; });
  };
  forget();
  holders_.AnnounceAll();
  RETURN_IF_ERROR(store_.Delete(name, key));
  Announce(name);
  forget();
  return absl::OkStatus();
}

absl::Status Catalog::Tidy() {
  absl::Status status = uploads_->Tidy();
  status.Update(store_.Tidy());
  return status;
}

}  // namespace batten
