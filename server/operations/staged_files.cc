#include "server/operations/staged_files.h"

#include <utility>

#include <algorithm>
#include "absl/strings/strip.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/format_table.h"
#include "server/formats/points/workbook.h"
#include "server/operations/source_files.h"

namespace batten {
namespace {

absl::Status Stage(Catalog& catalog, const v1::File& file, const std::filesystem::path& folder) {
  const std::string& name = file.name();
  // GDAL gives quotes and backslashes a meaning in the names that it opens.
  if (name.empty() || name == "." || name == ".." || name.size() > 240 ||
      name.find_first_of("/\\\"") != std::string::npos || Printable(name, 240) != name) {
    return InvalidArgument("name is %s; it must be a plain file name, without folders or quotes",
                           Quoted(name));
  }
  if (std::filesystem::exists(folder / name)) {
    return InvalidArgument(
        "name %s is used by an earlier file too; rename one, or send both in a tar or zip file",
        Quoted(name));
  }
  if (file.has_upload_id()) return catalog.uploads().Take(file.upload_id(), folder / name);
  RETURN_IF_ERROR(catalog.uploads().CheckSize(std::ssize(file.content())));
  ASSIGN_OR_RETURN(File out, File::OpenForWriting(folder / name));
  return out.Append(file.content());
}

}  // namespace

absl::StatusOr<StagedFiles> StagedFiles::Create(Catalog& catalog,
                                                std::span<const v1::File* const> files) {
  if (files.empty()) return InvalidArgument("files is empty");
  if (files.size() > kMaxFilesInRequest) {
    return TooLarge("files has %d entries; the limit is %d, so send them in a tar or zip file",
                    files.size(), kMaxFilesInRequest);
  }
  StagedFiles staged;
  staged.most_bytes_ = catalog.uploads().limits().bytes;
  ASSIGN_OR_RETURN(staged.folder_, ScratchFolder::Create(catalog.scratch()));
  for (const v1::File* file : files) {
    if (file->has_url()) {
      RETURN_IF_ERROR(staged.AddUrl(catalog, file->url()));
      continue;
    }
    RETURN_IF_ERROR(Within(absl::StrFormat("files[%d]: ", staged.paths_.size()),
                           Stage(catalog, *file, staged.folder_->path())));
    staged.paths_.push_back(staged.folder_->path() / file->name());
    staged.files_.push_back({staged.paths_.back(), Printable(file->name(), 120)});
  }
  return staged;
}

absl::Status StagedFiles::AddUrl(const Catalog& catalog, const std::string& url) {
  ASSIGN_OR_RETURN(std::vector<SourceEntry> entries, ListSource(catalog, url));
  if (!mirror_) {
    ASSIGN_OR_RETURN(mirror_, ScratchFolder::Create(catalog.scratch()));
  }
  paths_.push_back(mirror_->path() /
                   (entries[0].named
                        ? entries[0].name
                        : std::string(absl::StripSuffix(absl::StripPrefix(url, "s3://"), "/"))));
  std::erase_if(entries, [&](const SourceEntry& entry) {
    return formats::FamilyOf(entry.name) == formats::FileFamily::kOverview ||
           !fetched_.insert(entry.name).second;
  });
  for (const SourceEntry& entry : entries) {
    fetched_bytes_ += std::min<uint64_t>(entry.size, most_bytes_ + 1);
    if (fetched_bytes_ > most_bytes_)
      return TooLarge("%s passes the limit of %d bytes for one request; import it with --shard",
                      Quoted(url), most_bytes_);
    files_.push_back({mirror_->path() / entry.name, entry.name, entry.named});
  }
  return ParallelFor(entries.size(), [&](size_t i) {
    Job::Current().Report("fetching", static_cast<double>(i) / static_cast<double>(entries.size()));
    return Fetch(entries[i], entries[i].size, mirror_->path()).status();
  });
}

absl::StatusOr<formats::Table> ReadTableFile(const std::filesystem::path& path,
                                             const formats::ColumnChoice& choice) {
  if (EndingOf(path) == ".xlsx")
    return Within(FilePrefix(path), formats::ReadWorkbook(path, "", choice, Job::Current()));
  ASSIGN_OR_RETURN(std::string bytes, Within(FilePrefix(path), ReadWhole(path)));
  return Within(FilePrefix(path), formats::ReadTable(std::move(bytes), choice));
}

}  // namespace batten
