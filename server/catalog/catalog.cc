#include "server/catalog/catalog.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "kernels/base/shortage.h"
#include "kernels/base/status.h"
#include "server/kinds/description.h"
#include "server/kinds/forms.h"
#include "server/kinds/ground/grid_index.h"
#include "server/store/postgres.h"

namespace batten {
namespace {

constexpr size_t kModelCacheBytes = size_t{512} << 20;
constexpr size_t kCachedSurfaces = 64;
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

Catalog::State::State(std::unique_ptr<DataFolder> own_folder,
                      std::unique_ptr<sql::Database> own_database, const CatalogOptions& options)
    : folder(std::move(own_folder)),
      database(std::move(own_database)),
      objects(std::make_shared<s3::Client>(options.s3_endpoint)),
      sources(options.sources),
      store(*database, options.retention,
            options.blobs ? std::make_shared<Packs>(objects, *options.blobs, folder->blob_cache(),
                                                    options.blob_cache_mib << 20)
                          : nullptr),
      turns(*database),
      uploads(database->shared() ? Uploads::InDatabase(*database, options.uploads)
                                 : Uploads::InFolder(folder->scratch(), options.uploads)),
      cad_reader(options.cad_reader),
      cache(kModelCacheBytes),
      surfaces(kCachedSurfaces),
      emptying_cache(OnMemoryShortage([this] { Forget(""); })),
      meshes(options.mesh_cache_mib << 20) {
  if (!database->shared()) return;
  listener = std::jthread([this](const std::stop_token& stop) {
    const auto receive = [this](const std::string& name) {
      holders.AnnounceAll();
      if (!name.empty()) return changes.Announce(name);
      // The database may have been put back to an earlier state, whose numbers are then used again.
      Forget("");
      changes.AnnounceAll();
    };
    sql::ListenToPostgres(database->location(), receive, stop);
  });
}

void Catalog::State::Forget(const std::string& name) {
  const auto matches = [&](const auto& cached) { return name.empty() || cached.first == name; };
  cache.EraseIf(matches);
  surfaces.EraseIf(matches);
}

absl::StatusOr<std::unique_ptr<Catalog>> Catalog::Open(const std::filesystem::path& data_folder,
                                                       const CatalogOptions& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<DataFolder> folder, DataFolder::Open(data_folder));
  ASSIGN_OR_RETURN(
      auto database,
      sql::Database::Open(options.store.empty() ? folder->store_file().string() : options.store));
  auto state = std::make_shared<State>(std::move(folder), std::move(database), options);
  RETURN_IF_ERROR(state->store.CheckPacks());
  return std::unique_ptr<Catalog>(new Catalog(std::move(state), {}));
}

absl::Status Catalog::CheckName(const std::string& name) const {
  RETURN_IF_ERROR(CheckModelName(name));
  return grant_.CheckName(name);
}

absl::StatusOr<s3::Place> Catalog::CheckSource(const std::string& url) const {
  ASSIGN_OR_RETURN(s3::Place place, s3::Place::Parse(url));
  const auto holds = [&](const s3::Place& allowed) { return allowed.Holds(place); };
  if (std::ranges::none_of(state_->sources, holds))
    return Error(absl::StatusCode::kPermissionDenied,
                 "the server may not read %s; its operator can allow that with --allow-source",
                 Quoted(url));
  if (!grant_.sources.empty() && std::ranges::none_of(grant_.sources, holds))
    return Error(absl::StatusCode::kPermissionDenied, "the token may not read %s", Quoted(url));
  return place;
}

std::optional<Quota> Catalog::quota() const {
  if (!grant_.quota_bytes) return std::nullopt;
  return Quota{grant_.prefix, *grant_.quota_bytes};
}

absl::StatusOr<Fragments> Catalog::FragmentsOf(const std::string& name,
                                               const std::string& import_id) {
  RETURN_IF_ERROR(CheckName(name));
  return Fragments(state_->store, name + "/" + import_id + "/", quota());
}

absl::StatusOr<int64_t> Catalog::FindWritten(const std::string& name, const std::string& key) {
  RETURN_IF_ERROR(grant_.CheckName(name));
  return state_->store.FindWritten(name, key);
}

absl::StatusOr<Revision> Catalog::Commit(const std::string& name, const PackedModel& packed,
                                         Job& job, WriteOptions options) {
  RETURN_IF_ERROR(CheckName(name));
  options.quota = quota();
  return state_->store.Commit(name, packed.manifest, *packed.blobs, job, options);
}

absl::StatusOr<PackedModel> Catalog::OpenStored(const Revision& revision) {
  PackedModel packed;
  ASSIGN_OR_RETURN(packed.blobs, state_->store.OpenBlobs(revision));
  ASSIGN_OR_RETURN(packed.manifest, state_->store.ReadManifest(revision));
  return packed;
}

void Catalog::Announce(const std::string& name) {
  ++state_->generation;
  state_->holders.AnnounceAll();
  state_->changes.Announce(name);
}

std::shared_ptr<void> Catalog::OnAnyChange(std::function<void()> drop) {
  return state_->holders.Subscribe("", std::move(drop)).value();
}

absl::Status Catalog::CheckStore() {
  RETURN_IF_ERROR(state_->store.CountWrites().status());
  return state_->database->CheckRoom();
}

absl::StatusOr<std::unique_ptr<Turns::Turn>> Catalog::TakeTurn(const std::string& name) {
  RETURN_IF_ERROR(CheckName(name));
  return state_->turns.Take(name);
}

absl::StatusOr<v1::Model> Catalog::Save(const std::string& name, const Model& model, Job& job,
                                        const WriteOptions& options) {
  RETURN_IF_ERROR(CheckName(name));
  const PackedModel packed = Pack(model, /*with_summary=*/true);
  // A model that replaces whatever is there would make a change under way lose.
  std::unique_ptr<Turns::Turn> turn;
  if (options.allow_existing && options.after == 0) {
    ASSIGN_OR_RETURN(turn, state_->turns.Take(name));
  }
  ASSIGN_OR_RETURN(const Revision revision, Commit(name, packed, job, options));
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
  ASSIGN_OR_RETURN(const Revision revision, Commit(replaced.first, packed, job, options));
  if (revision.repeated) return Describe(revision);
  Stamp(revision, model.description);
  // Watchers and the next edit want this revision at once, and a run of edits must not fill the
  // cache.
  const auto shared = std::make_shared<const Model>(std::move(model));
  state_->cache.Insert({revision.name, revision.number}, shared, shared->content->bytes());
  Announce(revision.name);
  state_->cache.EraseIf([&](const auto& other) { return other == replaced; });
  return shared->description;
}

absl::StatusOr<v1::Model> Catalog::Restore(const v1::ModelReference& reference, Job& job,
                                           const WriteOptions& options) {
  ASSIGN_OR_RETURN(const Revision old, Find(reference));
  ASSIGN_OR_RETURN(const PackedModel packed, Within(Prefix(old), OpenStored(old)));
  ASSIGN_OR_RETURN(const Revision revision, Commit(old.name, packed, job, options));
  Announce(old.name);
  return Describe(revision);
}

absl::StatusOr<Revision> Catalog::Find(const v1::ModelReference& reference) {
  RETURN_IF_ERROR(CheckName(reference.name()));
  if (reference.revision() < 0) {
    return InvalidArgument("revision is %d; it must not be negative", reference.revision());
  }
  return state_->store.Find(reference.name(), reference.revision());
}

std::shared_ptr<const Model> Catalog::LoadIfCached(const v1::ModelReference& reference) {
  if (shared()) return nullptr;
  const absl::StatusOr<Revision> revision = Find(reference);
  return revision.ok() ? state_->cache.Find({revision->name, revision->number}) : nullptr;
}

absl::StatusOr<std::shared_ptr<const Model>> Catalog::Load(Compute& compute,
                                                           const v1::ModelReference& reference,
                                                           Job& job) {
  const int64_t generation = state_->generation;
  ASSIGN_OR_RETURN(const Revision revision, Find(reference));
  const std::pair key = {revision.name, revision.number};
  if (auto cached = state_->cache.Find(key)) return cached;
  const auto unpack = [&]() -> absl::StatusOr<Model> {
    ASSIGN_OR_RETURN(const PackedModel packed, OpenStored(revision));
    return Unpack(compute, packed, job);
  };
  ASSIGN_OR_RETURN(Model model, Within(Prefix(revision), unpack()));
  Stamp(revision, model.description);
  RETURN_IF_ERROR(job.Check());
  auto shared = std::make_shared<const Model>(std::move(model));
  state_->cache.Insert(key, shared, shared->content->bytes());
  // If it was deleted meanwhile, the cache must not keep its space.
  if (generation != state_->generation && !state_->store.Find(key.first, key.second).ok())
    state_->cache.EraseIf([&](const auto& other) { return other == key; });
  return shared;
}

absl::StatusOr<std::shared_ptr<const map::Surface>> Catalog::LoadSurface(
    const v1::ModelReference& reference) {
  const int64_t generation = state_->generation;
  ASSIGN_OR_RETURN(const Revision revision, Find(reference));
  const std::pair key = {revision.name, revision.number};
  if (auto cached = state_->surfaces.Find(key)) return cached;
  ASSIGN_OR_RETURN(const PackedModel packed, Within(Prefix(revision), OpenStored(revision)));
  ASSIGN_OR_RETURN(const v1::Model manifest,
                   Within(Prefix(revision), ParseManifest(packed.manifest)));
  ASSIGN_OR_RETURN(auto surface,
                   Within(Prefix(revision), OpenIndexedSurface(manifest, packed.blobs)));
  state_->surfaces.Insert(key, surface, 1);
  if (generation != state_->generation && !state_->store.Find(key.first, key.second).ok())
    state_->Forget(key.first);
  return surface;
}

absl::StatusOr<v1::Model> Catalog::Describe(const Revision& revision) {
  ASSIGN_OR_RETURN(const std::string manifest,
                   Within(Prefix(revision), state_->store.ReadManifest(revision)));
  ASSIGN_OR_RETURN(v1::Model description, Within(Prefix(revision), ParseManifest(manifest)));
  Stamp(revision, description);
  return description;
}

absl::StatusOr<v1::Model> Catalog::Describe(const v1::ModelReference& reference) {
  ASSIGN_OR_RETURN(const Revision revision, Find(reference));
  return Describe(revision);
}

absl::StatusOr<std::vector<v1::Model>> Catalog::List(const std::string& after, int limit) {
  ASSIGN_OR_RETURN(const std::vector<Revision> revisions,
                   state_->store.List(after, limit, grant_.prefix));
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
  RETURN_IF_ERROR(CheckName(name));
  // First, so that no cache's hold keeps the space from being freed; and again for what was loaded
  // meanwhile.
  state_->Forget(name);
  state_->holders.AnnounceAll();
  RETURN_IF_ERROR(state_->store.Delete(name, key));
  Announce(name);
  state_->Forget(name);
  return absl::OkStatus();
}

absl::Status Catalog::Tidy() {
  absl::Status status = state_->uploads->Tidy();
  status.Update(state_->store.Tidy());
  return status;
}

}  // namespace batten
