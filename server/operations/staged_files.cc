#include "server/operations/staged_files.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/formats/points/workbook.h"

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
    RETURN_IF_ERROR(Within(absl::StrFormat("files[%d]: ", staged.paths_.size()),
                           Stage(catalog, *file, staged.folder_->path())));
    staged.paths_.push_back(staged.folder_->path() / file->name());
  }
  return staged;
}

absl::StatusOr<formats::Table> ReadTableFile(const std::filesystem::path& path,
                                             const formats::ColumnChoice& choice) {
  if (EndingOf(path) == ".xlsx")
    return Within(FilePrefix(path), formats::ReadWorkbook(path, "", choice, Job::Current()));
  ASSIGN_OR_RETURN(std::string bytes, Within(FilePrefix(path), ReadWhole(path)));
  return Within(FilePrefix(path), formats::ReadTable(std::move(bytes), choice));
}

}  // namespace batten
