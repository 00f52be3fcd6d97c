// One part of the import of a terrain. Shards never wait for each other. They meet in the store,
// where each leaves what it has done as fragments, and whichever finds them all there publishes the
// terrain.

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "kernels/base/status.h"
#include "server/kinds/ground/terrain_import.h"
#include "server/operations/operations.h"
#include "server/operations/raster_request.h"
#include "server/operations/shards/coded_shard.h"
#include "server/operations/shards/shard.h"
#include "server/operations/shards/shared_survey.h"

namespace batten::operations {
namespace {

// What an append takes from its base in reading files.
std::string FactsOfBase(const formats::RasterOptions& options) {
  return absl::StrFormat("%s|%s|%s|%d|%d|%s", options.usual_crs, options.geoid,
                         options.usual_heights.unit, options.usual_heights.depths.value_or(false),
                         options.usual_ellipsoidal,
                         options.nodata ? absl::StrFormat("%a", *options.nodata) : "");
}

class ShardImporter {
 public:
  ShardImporter(const Backend& backend, const v1::ImportShardRequest& request,
                const Listing& listing, const Fragments& fragments, Job& job)
      : backend_(backend),
        request_(request),
        shard_(request.shard()),
        listing_(listing),
        fragments_(fragments),
        job_(job) {}

  // `result` has the import's id.
  absl::Status Run(v1::ShardResult& result) {
    result.set_skipped(true);
    ASSIGN_OR_RETURN(bool published, FindPublished(result));
    while (!published) {
      absl::Status status = Work(result);
      if (result.has_model()) return status;
      // Another shard may have published meanwhile, and so taken the fragments away.
      const absl::StatusOr<bool> found = FindPublished(result);
      published = found.value_or(false);
      if (published) return fragments_.Delete("");
      if (!std::exchange(overtaken_, false)) return status.ok() ? found.status() : status;
    }
    return absl::OkStatus();
  }

 private:
  // Also notes the latest revision, which a publication must follow.
  absl::StatusOr<bool> FindPublished(v1::ShardResult& result) {
    absl::StatusOr<v1::Model> latest = backend_.catalog.Describe(Latest(request_.name()));
    latest_ = latest.ok() ? latest->revision() : 0;
    if (absl::IsNotFound(latest.status())) return false;
    RETURN_IF_ERROR(latest.status());
    if (latest->terrain().import_id() != result.import_id()) return false;
    result.clear_wanted();
    result.set_shards_done(shard_.count());
    *result.mutable_model() = *std::move(latest);
    return true;
  }

  void Want(const std::vector<int>& units, v1::ShardResult& result) const {
    std::set<int> entries;
    for (const int unit : units)
      entries.insert(listing_.units()[unit].begin(), listing_.units()[unit].end());
    result.mutable_wanted()->Add(entries.begin(), entries.end());
    result.set_skipped(false);
  }

  absl::Status Work(v1::ShardResult& result) {
    std::shared_ptr<const Model> base;
    if (request_.append()) {
      ASSIGN_OR_RETURN(base, LoadAppendBase(backend_, request_.name(), job_));
      overtaken_ = (base ? base->description.revision() : 0) != latest_;
      if (overtaken_) return absl::OkStatus();
    }
    TerrainImport import{.base = base.get(), .scratch = backend_.catalog.scratch()};
    ASSIGN_OR_RETURN(const formats::RasterOptions options,
                     ReadRasterRequest(request_.source(), import));
    const std::string facts = FactsOfBase(options);
    SharedSurvey survey(listing_, fragments_, "files/" + IdOf(facts) + "/", options);
    ASSIGN_OR_RETURN(std::vector<int> wanted, survey.Complete(shard_, job_));
    if (!wanted.empty()) {
      Want(wanted, result);
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const formats::Rasters rasters, Stored(survey.Read(job_)));
    ASSIGN_OR_RETURN(const auto plan, TerrainPlan::Create(rasters, import));

    const std::string counted = absl::StrFormat("blocks/%d/", shard_.count());
    const std::string key = counted + IdOf(facts + plan->Layout()) + "/";
    ASSIGN_OR_RETURN(const bool done, fragments_.Has(key + std::to_string(shard_.index())));
    if (!done) RETURN_IF_ERROR(Code(*plan, survey, key, result));
    ASSIGN_OR_RETURN(const int coded, fragments_.Count(key));
    result.set_shards_done(coded);
    if (!result.wanted().empty()) return absl::OkStatus();
    if (coded == shard_.count()) return Publish(*plan, key, result);
    if (!request_.append()) return absl::OkStatus();
    // Otherwise all shards might succeed, and none be the last.
    ASSIGN_OR_RETURN(const int in_all, fragments_.Count(counted));
    ASSIGN_OR_RETURN(const int fitting, fragments_.Count(key));
    if (in_all <= fitting) return absl::OkStatus();
    RETURN_IF_ERROR(fragments_.Delete(counted));
    return absl::AbortedError(
        "the terrain changed while the shards ran, and their blocks no longer fit it; run them all "
        "again");
  }

  absl::Status Code(const TerrainPlan& plan, const SharedSurvey& survey, const std::string& key,
                    v1::ShardResult& result) {
    result.set_skipped(false);
    const std::vector<TerrainPlan::Share> shares = plan.SharesOf(shard_.index(), shard_.count());
    if (!request_.listing().empty()) {
      std::vector<int> units;
      for (const SourceRaster* source : plan.SourcesOf(shares))
        units.push_back(survey.UnitOf(*source));
      if (std::ranges::any_of(units,
                              [&](int unit) { return listing_.Lacks(listing_.units()[unit]); })) {
        Want(units, result);
        return absl::OkStatus();
      }
    }
    const absl::StatusOr<std::vector<CodedPart>> parts = plan.Code(backend_.compute, shares, job_);
    RETURN_IF_ERROR(job_.Check());
    RETURN_IF_ERROR(listing_.failure());
    RETURN_IF_ERROR(parts.status());
    return StoreShard(fragments_, key + std::to_string(shard_.index()), *parts,
                      *plan.rasters().saw_huge, job_);
  }

  absl::Status Publish(const TerrainPlan& plan, const std::string& key, v1::ShardResult& result) {
    std::vector<CodedPart> parts;
    for (int shard = 0; shard < shard_.count(); ++shard) {
      ASSIGN_OR_RETURN(const bool saw_huge,
                       Stored(LoadShard(fragments_, key + std::to_string(shard), parts)));
      if (saw_huge) *plan.rasters().saw_huge = true;
    }
    ASSIGN_OR_RETURN(Model model, AssembleImport(backend_.compute, plan, std::move(parts), job_));
    model.description.mutable_terrain()->set_import_id(result.import_id());
    const Model* base = plan.options().base;
    // Of two that finish together, the second loses, and then finds the terrain published.
    absl::StatusOr<v1::Model> stored =
        backend_.catalog.Save(request_.name(), model, job_,
                              {.allow_existing = latest_ != 0,
                               .after = latest_,
                               .shared = base != nullptr ? base->content->lasting_blobs() : 0,
                               .consumes = fragments_.prefix()});
    overtaken_ = absl::IsAborted(stored.status()) || absl::IsAlreadyExists(stored.status());
    ASSIGN_OR_RETURN(*result.mutable_model(), std::move(stored));
    return absl::OkStatus();
  }

  // For what is read from fragments that were there a moment ago.
  template <typename T>
  static absl::StatusOr<T> Stored(absl::StatusOr<T> read) {
    if (!absl::IsNotFound(read.status())) return read;
    return absl::AbortedError(
        "the import's stored work was deleted while it ran; run all its shards again");
  }

  const Backend& backend_;
  const v1::ImportShardRequest& request_;
  const v1::Shard& shard_;
  const Listing& listing_;
  const Fragments& fragments_;
  Job& job_;
  // 0 if the name has no model.
  int64_t latest_ = 0;
  // Whether another write came first, so that the work must be looked at again.
  bool overtaken_ = false;
};

}  // namespace

absl::StatusOr<v1::ShardResult> ImportShard(const Backend& backend,
                                            const v1::ImportShardRequest& request, Job& job) {
  RETURN_IF_ERROR(backend.catalog.CheckName(request.name()));
  RETURN_IF_ERROR(CheckShard(request.shard()));
  const v1::ModelFiles& source = request.source();
  if (source.has_field() || source.has_sew_tolerance() || source.reader() != 0 ||
      !source.text_encoding().empty() || source.keep_hidden())
    return InvalidArgument("shards apply to rasters, and not to fields or CAD files");
  RETURN_IF_ERROR(job.ExpectLongWork());
  ASSIGN_OR_RETURN(const auto listing, Listing::Create(backend.catalog, request));

  v1::ModelFiles options = source;
  options.clear_files();
  v1::ShardResult result;
  // The number counts changes to how fragments are made, so that servers of two releases mix none.
  result.set_import_id(IdOf(absl::StrFormat("1 %d %s%s", request.append(), listing->Fingerprint(),
                                            options.SerializeAsString())));
  ASSIGN_OR_RETURN(const Fragments fragments,
                   backend.catalog.FragmentsOf(request.name(), result.import_id()));
  RETURN_IF_ERROR(ShardImporter(backend, request, *listing, fragments, job).Run(result));
  return result;
}

}  // namespace batten::operations
