#include "server/operations/source_files.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/formats/archive.h"
#include "server/formats/format_table.h"
#include "server/formats/raster/rasters.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

constexpr int64_t kFetchedAtOnce = 16 << 20;

class ObjectFile final : public formats::RemoteFile {
 public:
  ObjectFile(std::shared_ptr<s3::Client> client, std::string bucket, s3::Object object)
      : client_(std::move(client)), bucket_(std::move(bucket)), object_(std::move(object)) {}

  int64_t size() const override { return object_.size; }
  absl::StatusOr<std::string> Read(int64_t offset, int64_t count) const override {
    return client_->Get({bucket_, object_.key}, offset, count, object_.etag);
  }

 private:
  std::shared_ptr<s3::Client> client_;
  std::string bucket_;
  s3::Object object_;
};

// The object and its sidecars. Empty if there is no such object.
absl::StatusOr<std::vector<s3::Object>> ListNamed(const Catalog& catalog, const s3::Place& place) {
  fs::path raster = place.key;
  if (raster.extension() == ".gz") raster.replace_extension();
  const std::string stem = fs::path(raster).replace_extension();
  ASSIGN_OR_RETURN(std::vector<s3::Object> objects,
                   catalog.objects()->List(place.bucket, stem == place.key ? stem : stem + ".",
                                           /*deep=*/false, kMostSourceEntries));
  const auto own = std::ranges::find(objects, place.key, &s3::Object::key);
  if (own == objects.end()) return std::vector<s3::Object>();
  std::vector found = {*own};
  if (formats::FamilyOf(raster) != formats::FileFamily::kRaster) return found;
  for (const s3::Object& object : objects) {
    const std::string owner = formats::OwnerOfSidecar(object.key);
    if (object.key == place.key || formats::FamilyOf(object.key) != formats::FileFamily::kSidecar ||
        (owner != absl::AsciiStrToLower(stem) && owner != absl::AsciiStrToLower(raster.string())))
      continue;
    // Without it, the raster might be placed wrongly.
    RETURN_IF_ERROR(catalog.CheckSource(s3::Place{place.bucket, object.key}.url()).status());
    found.push_back(object);
  }
  return found;
}

absl::StatusOr<std::vector<s3::Object>> ListFolder(const Catalog& catalog, const s3::Place& place) {
  const std::string prefix = place.key.empty() ? "" : place.key + "/";
  ASSIGN_OR_RETURN(
      std::vector<s3::Object> objects,
      catalog.objects()->List(place.bucket, prefix, /*deep=*/true, kMostSourceEntries));
  std::erase_if(objects, [&](const s3::Object& object) {
    const std::string below = "/" + object.key.substr(prefix.size());
    return below.ends_with('/') || below.find("/.") != std::string::npos;
  });
  // Folder by folder, since where files overlap, the later wins.
  std::ranges::sort(objects, Paced([](const s3::Object& a, const s3::Object& b) {
                      const auto rank = [](unsigned char c) { return c == '/' ? 0 : c; };
                      return std::ranges::lexicographical_compare(a.key, b.key, {}, rank, rank);
                    }));
  return objects;
}

}  // namespace

absl::Status CheckEntryName(const std::string& name) {
  constexpr size_t kMostNameBytes = 2048;
  constexpr size_t kMostPartBytes = 240;
  // GDAL gives quotes and backslashes a meaning in the names that it opens.
  bool plain = name.find_first_of("\\\"") == std::string::npos &&
               Printable(name, kMostNameBytes) == name &&
               std::ranges::count(name, '/') <= formats::kDeepestFolder;
  for (const absl::string_view part : absl::StrSplit(name, '/'))
    plain = plain && !part.empty() && part != "." && part != ".." && part.size() <= kMostPartBytes;
  if (plain) return absl::OkStatus();
  return InvalidArgument(
      "the name %s is not a plain path, without quotes, backslashes or empty folders",
      Quoted(name));
}

absl::StatusOr<std::vector<SourceEntry>> ListSource(const Catalog& catalog,
                                                    const std::string& url) {
  ASSIGN_OR_RETURN(s3::Place place, catalog.CheckSource(url));
  // An ArcInfo grid is its whole folder.
  if (fs::path(place.key).extension() == ".adf") {
    ASSIGN_OR_RETURN(place, catalog.CheckSource(url.substr(0, url.rfind('/'))));
  }
  std::vector<s3::Object> objects;
  if (!place.key.empty() && !url.ends_with('/')) {
    ASSIGN_OR_RETURN(objects, ListNamed(catalog, place));
  }
  const bool named = !objects.empty();
  if (!named) {
    ASSIGN_OR_RETURN(objects, ListFolder(catalog, place));
  }
  if (objects.empty())
    return Error(absl::StatusCode::kNotFound, "there is no object at %s, and none under it",
                 Quoted(url));
  std::vector<SourceEntry> entries;
  entries.reserve(objects.size());
  for (s3::Object& object : objects) {
    SourceEntry& entry = entries.emplace_back(
        SourceEntry{place.bucket + "/" + object.key, object.size, object.etag, named});
    RETURN_IF_ERROR(CheckEntryName(entry.name));
    entry.bytes =
        std::make_shared<const ObjectFile>(catalog.objects(), place.bucket, std::move(object));
  }
  return entries;
}

absl::StatusOr<fs::path> Fetch(const SourceEntry& entry, int64_t count, const fs::path& folder) {
  fs::path path = folder / entry.name;
  std::error_code ignored;  // Opening the file will report it.
  fs::create_directories(path.parent_path(), ignored);
  ASSIGN_OR_RETURN(File file, Within(entry.name + ": ", File::OpenForWriting(path)));
  for (auto offset = static_cast<int64_t>(file.size()); offset < count; offset += kFetchedAtOnce) {
    ASSIGN_OR_RETURN(const std::string bytes,
                     entry.bytes->Read(offset, std::min(kFetchedAtOnce, count - offset)));
    RETURN_IF_ERROR(file.Append(bytes));
  }
  return path;
}

}  // namespace batten
