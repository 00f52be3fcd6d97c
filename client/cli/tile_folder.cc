#include "client/cli/tile_folder.h"

#include <fstream>

#include "absl/strings/str_format.h"
#include "client/cli/output_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {

namespace fs = std::filesystem;

absl::Status WriteTileFile(const fs::path& folder, const v1::TileFile& tile) {
  const fs::path relative = fs::path(tile.path()).lexically_normal();
  if (relative.empty() || relative.is_absolute() || *relative.begin() == "..") {
    return absl::InternalError("the server named a file outside the folder");
  }
  std::error_code ignored;  // Creating the file will report it.
  fs::create_directories((folder / relative).parent_path(), ignored);
  const auto file = OutputFile::Create(folder / relative);
  BATTEN_TRY(file.status());
  BATTEN_TRY((*file)->Write(tile.content()));
  return (*file)->Commit();
}

std::string ShardMarks::NameOf(int index) const {
  return absl::StrFormat(".shards/%s-%d-of-%d", id_, index, shard_.count());
}

bool ShardMarks::IsDone() const {
  std::error_code ignored;
  return fs::exists(folder_ / NameOf(shard_.index()), ignored);
}

void ShardMarks::ForgetOthers() const {
  std::error_code error;
  for (fs::directory_iterator mark(folder_ / ".shards", error), end; !error && mark != end;
       mark.increment(error)) {
    const std::string name = mark->path().filename();
    std::error_code ignored;  // Another shard may have been first.
    // A hidden file is a mark that is being written.
    if (!name.starts_with('.') && !name.starts_with(id_ + "-")) fs::remove(mark->path(), ignored);
  }
}

absl::Status ShardMarks::MarkDone(const v1::TileFile& metadata) const {
  v1::TileFile mark;
  mark.set_path(NameOf(shard_.index()));
  mark.set_content(metadata.SerializeAsString());
  return WriteTileFile(folder_, mark);
}

absl::StatusOr<int> ShardMarks::Conclude() const {
  int done = 0;
  std::error_code ignored;
  for (int index = 0; index < shard_.count(); ++index)
    done += fs::exists(folder_ / NameOf(index), ignored) ? 1 : 0;
  if (done < shard_.count()) return done;
  const fs::path own = folder_ / NameOf(shard_.index());
  std::ifstream mark(own, std::ios::binary);
  v1::TileFile metadata;
  if (!metadata.ParseFromIstream(&mark) || metadata.path().empty())
    return absl::DataLossError(own.string() + " is damaged; remove it, and run this shard again");
  BATTEN_TRY(WriteTileFile(folder_, metadata));
  return done;
}

}  // namespace batten::cli
