#include "server/operations/shards/listing.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "kernels/base/status.h"
#include "server/formats/format_table.h"
#include "server/kinds/readers.h"
#include "server/operations/shards/shard.h"

namespace batten::operations {
namespace {

using formats::FileFamily;

// GDAL tells a format by less.
constexpr int64_t kBytesToRecognise = 4096;

// Part of a local file.
class SliceOfFile final : public formats::RemoteFile {
 public:
  SliceOfFile(std::shared_ptr<const File> file, int64_t start, int64_t size)
      : file_(std::move(file)), start_(start), size_(size) {}

  int64_t size() const override { return size_; }
  absl::StatusOr<std::string> Read(int64_t offset, int64_t count) const override {
    return file_->Read(start_ + offset, count);
  }

 private:
  std::shared_ptr<const File> file_;
  int64_t start_;
  int64_t size_;
};

absl::StatusOr<std::string> HashOfContent(const File& file) {
  constexpr uint64_t kStep = 1 << 20;
  std::string hashes;
  for (uint64_t offset = 0; offset < file.size(); offset += kStep) {
    RETURN_IF_ERROR(Job::Current().Check());
    ASSIGN_OR_RETURN(const std::string bytes,
                     file.Read(offset, std::min(kStep, file.size() - offset)));
    hashes += sql::Sha256(bytes);
  }
  return IdOf(hashes);
}

}  // namespace

class Listing::Watched final : public formats::RemoteFile {
 public:
  Watched(const Listing& listing, const formats::RemoteFile& file)
      : listing_(listing), file_(file) {}

  int64_t size() const override { return file_.size(); }
  absl::StatusOr<std::string> Read(int64_t offset, int64_t count) const override {
    // After one failure, others would only wait as long again.
    RETURN_IF_ERROR(listing_.failure());
    absl::StatusOr<std::string> bytes = file_.Read(offset, count);
    const std::scoped_lock lock(listing_.mutex_);
    listing_.failure_.Update(bytes.status());
    return bytes;
  }

 private:
  const Listing& listing_;
  const formats::RemoteFile& file_;
};

absl::StatusOr<std::unique_ptr<Listing>> Listing::Create(Catalog& catalog,
                                                         const v1::ImportShardRequest& request) {
  std::unique_ptr<Listing> listing(new Listing(catalog));
  const auto& files = request.source().files();
  if (!request.listing().empty()) {
    RETURN_IF_ERROR(listing->AddListed(request));
  } else if (std::cmp_greater(files.size(), kMaxFilesInRequest)) {
    return TooLarge("files has %d entries; the limit is %d, so name their folders", files.size(),
                    kMaxFilesInRequest);
  } else {
    for (const v1::File& file : files) RETURN_IF_ERROR(listing->AddGiven(file));
    std::set<std::string> names;
    std::erase_if(listing->entries_, [&](const SourceEntry& entry) {
      return !names.insert(entry.name).second && entry.name.find('/') != std::string::npos;
    });
  }
  if (listing->entries_.empty()) return InvalidArgument("files is empty");
  for (const SourceEntry& entry : listing->entries_) {
    if (entry.named &&
        (IsModelFile(entry.name) || formats::FamilyOf(entry.name) == FileFamily::kField))
      return InvalidArgument("shards apply to rasters, and %s is not one", Quoted(entry.name));
  }
  listing->GroupUnits();
  return listing;
}

absl::StatusOr<std::shared_ptr<const File>> Listing::Receive(const v1::File& file) {
  const v1::File* only = &file;
  ASSIGN_OR_RETURN(StagedFiles staged, StagedFiles::Create(catalog_, {&only, 1}));
  ASSIGN_OR_RETURN(File opened,
                   File::OpenForReading(received_.emplace_back(std::move(staged)).paths()[0]));
  return std::make_shared<const File>(std::move(opened));
}

absl::Status Listing::AddGiven(const v1::File& file) {
  if (file.has_url()) {
    ASSIGN_OR_RETURN(std::vector<SourceEntry> found, ListSource(catalog_, file.url()));
    std::ranges::move(found, std::back_inserter(entries_));
    return entries_.size() <= kMostSourceEntries
               ? absl::OkStatus()
               : TooLarge("there are more than %d files, which is the limit", kMostSourceEntries);
  }
  ASSIGN_OR_RETURN(const auto received, Receive(file));
  ASSIGN_OR_RETURN(std::string version, HashOfContent(*received));
  const auto size = static_cast<int64_t>(received->size());
  entries_.push_back({file.name(), size, std::move(version), true,
                      std::make_shared<const SliceOfFile>(received, 0, size)});
  return absl::OkStatus();
}

absl::Status Listing::AddListed(const v1::ImportShardRequest& request) {
  if (std::cmp_greater(request.listing_size(), kMostSourceEntries))
    return TooLarge("listing has %d files; the limit is %d", request.listing_size(),
                    kMostSourceEntries);
  for (const v1::ListedFile& file : request.listing()) {
    Pace();
    RETURN_IF_ERROR(Within("listing: ", CheckEntryName(file.name())));
    if (file.size() < 0)
      return InvalidArgument("listing: the size of %s is negative", Quoted(file.name()));
    entries_.push_back({file.name(), file.size(), file.version(), file.named()});
  }
  const auto& files = request.source().files();
  if (files.empty() && request.supplied().empty()) return absl::OkStatus();
  if (files.size() != 1 || files[0].has_url())
    return InvalidArgument(
        "with a listing, source has no files, or one that holds the bytes of those supplied");
  ASSIGN_OR_RETURN(const auto received, Receive(files[0]));
  const auto size = static_cast<int64_t>(received->size());
  absl::Status mismatch =
      InvalidArgument("the %d bytes that were sent are not those of the files in supplied", size);
  int64_t start = 0;
  for (const int index : request.supplied()) {
    if (index < 0 || index >= request.listing_size() || entries_[index].size > size - start)
      return mismatch;
    entries_[index].bytes =
        std::make_shared<const SliceOfFile>(received, start, entries_[index].size);
    start += entries_[index].size;
  }
  return start == size ? absl::OkStatus() : mismatch;
}

void Listing::GroupUnits() {
  std::map<std::string, std::vector<int>> sidecars;
  for (int index = 0; std::cmp_less(index, entries_.size()); ++index) {
    Pace(1000);
    const std::filesystem::path path = entries_[index].name;
    const FileFamily family = formats::FamilyOf(path);
    company_.Add(path);
    has_archives_ = has_archives_ || family == FileFamily::kArchive;
    if (family == FileFamily::kSidecar) sidecars[formats::OwnerOfSidecar(path)].push_back(index);
    if (family != FileFamily::kSidecar && family != FileFamily::kOverview)
      units_.push_back({index});
  }
  for (size_t i = 0; i < units_.size() && !sidecars.empty(); ++i) {
    Pace(1000);
    std::filesystem::path path = absl::AsciiStrToLower(entries_[units_[i][0]].name);
    if (path.extension() == ".gz") path.replace_extension();
    for (const std::string& owner :
         std::set{path.string(), (path.parent_path() / path.stem()).string()}) {
      if (const auto found = sidecars.find(owner); found != sidecars.end())
        std::ranges::copy(found->second, std::back_inserter(units_[i]));
    }
  }
}

std::string Listing::Fingerprint() const {
  std::string facts;
  for (const SourceEntry& entry : entries_)
    absl::StrAppendFormat(&facts, "%s\n%d %d %d:%s\n", entry.name, entry.size, entry.named,
                          entry.version.size(), entry.version);
  return sql::Sha256(facts);
}

formats::Company Listing::CompanyOf(const Unit& unit) const {
  const bool beside_archives =
      has_archives_ && formats::FamilyOf(entries_[unit[0]].name) != FileFamily::kArchive;
  return beside_archives ? formats::Company{true, true} : company_;
}

bool Listing::Lacks(const Unit& unit) const {
  return std::ranges::any_of(unit, [&](int index) { return !entries_[index].bytes; });
}

absl::StatusOr<Listing::Staged> Listing::Stage(const Unit& unit, bool skip_bad, Job& job) const {
  Staged staged;
  const SourceEntry& main = entries_[unit[0]];
  const std::string ending = EndingOf(main.name);
  const bool in_place = ending == ".tif" || ending == ".tiff";
  if (!in_place || unit.size() > 1) {
    ASSIGN_OR_RETURN(staged.folder, ScratchFolder::Create(catalog_.scratch()));
  }
  const std::filesystem::path folder =
      staged.folder ? staged.folder->path() : catalog_.scratch() / "nowhere";
  for (const int index : unit) {
    const SourceEntry& entry = entries_[index];
    formats::DeliveredFile& file = staged.files.emplace_back(
        formats::DeliveredFile{folder / entry.name, entry.name, entry.named});
    if (&entry == &main && in_place) {
      file.remote = std::make_shared<const Watched>(*this, *entry.bytes);
      continue;
    }
    // A folder may also hold point clouds and reports, of any size.
    const FileFamily family = formats::FamilyOf(entry.name);
    const bool may_be_other = &entry == &main && !entry.named && family != FileFamily::kRaster &&
                              family != FileFamily::kArchive &&
                              (CompanyOf(unit).has_rasters || !formats::MayBeTable(entry.name));
    if (may_be_other) {
      RETURN_IF_ERROR(Fetch(entry, std::min(entry.size, kBytesToRecognise), folder).status());
      if (!formats::LooksLikeRaster(file.path)) continue;
    }
    RETURN_IF_ERROR(Within(entry.name + ": ", catalog_.uploads().CheckSize(entry.size)));
    RETURN_IF_ERROR(Fetch(entry, entry.size, folder).status());
  }
  if (!in_place) {
    ASSIGN_OR_RETURN(staged.files,
                     formats::UnpackArchives(staged.files, catalog_.uploads().limits().bytes,
                                             skip_bad ? &staged.skipped : nullptr, job));
  }
  for (const formats::DeliveredFile& file : staged.files) {
    std::error_code remote;
    const uintmax_t size = std::filesystem::file_size(file.path, remote);
    staged.bytes += remote ? 0 : static_cast<int64_t>(size);
  }
  return staged;
}

absl::Status Listing::failure() const {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

}  // namespace batten::operations
