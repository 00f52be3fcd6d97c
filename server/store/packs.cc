#include "server/store/packs.h"

#include <algorithm>
#include <random>

#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/store/database.h"

namespace batten {
namespace {

// A pack is read in chunks. The first two hold the slight and the small blobs of a full pack, which
// are about 1/16 and 3/16 of it, with room to spare. Two more hold the rest. S3 sends one of those
// in about the time that it takes to answer.
constexpr int64_t kFirstChunkEnd = 3 << 19;
constexpr int64_t kSecondChunkEnd = 5 << 20;
constexpr int64_t kChunkBytes = 6 << 20;

int64_t ChunkAt(int64_t offset) {
  return offset < kFirstChunkEnd    ? 0
         : offset < kSecondChunkEnd ? 1
                                    : 2 + (offset - kSecondChunkEnd) / kChunkBytes;
}

int64_t StartOfChunk(int64_t chunk) {
  return chunk <= 1 ? chunk * kFirstChunkEnd : kSecondChunkEnd + (chunk - 2) * kChunkBytes;
}

int64_t RandomId() {
  std::random_device random;
  return std::uniform_int_distribution<int64_t>(1, INT64_MAX)(random);
}

}  // namespace

NewPack::NewPack(std::span<const NewBlob> blobs) : id_(RandomId()) {
  size_t total = 0;
  for (const NewBlob& blob : blobs) total += blob.data.size();
  bytes_.reserve(total);
  // A block's four segments are about 1/16, 3/16, 3/4 and 3 times their mean.
  const auto class_of = [&](const NewBlob& blob) {
    const size_t scaled = blobs.size() * blob.data.size();
    return 3 * scaled < total ? 0 : 2 * scaled < 3 * total ? 1 : 2;
  };
  for (const int size_class : {0, 1, 2}) {
    for (const NewBlob& blob : blobs) {
      if (class_of(blob) != size_class) continue;
      slots_.push_back({blob.hash, std::ssize(bytes_), std::ssize(blob.data)});
      bytes_ += blob.data;
    }
  }
  // Writers that lock rows in one order cannot deadlock.
  std::ranges::sort(slots_, {}, &Slot::hash);
}

absl::Status NewPack::Announce(sql::Connection& connection, int64_t revision) const {
  return connection.Run("INSERT INTO packs VALUES (?1, ?2, ?3, 0)",
                        {id_, std::ssize(bytes_), revision});
}

absl::Status NewPack::Register(sql::Connection& connection) const {
  for (const Slot& slot : slots_) {
    RETURN_IF_ERROR(connection.Run(
        "INSERT INTO packed VALUES (?1, ?2, ?3, ?4) ON CONFLICT (hash) DO UPDATE SET pack = "
        "excluded.pack, start = excluded.start, size = excluded.size",
        {sql::Bytes{slot.hash}, id_, slot.start, slot.size}));
  }
  return connection.Run("UPDATE packs SET revision = 0 WHERE id = ?1", {id_});
}

// Its file goes when the cache and every reader have let go of it.
class Packs::CachedChunk {
 public:
  explicit CachedChunk(std::filesystem::path path) : path_(std::move(path)) {}
  CachedChunk(const CachedChunk&) = delete;
  CachedChunk& operator=(const CachedChunk&) = delete;
  ~CachedChunk() {
    std::error_code ignored;
    std::filesystem::remove(path_, ignored);
  }

  absl::Status Write(std::string_view bytes) const {
    std::error_code ignored;  // Opening the file will report it.
    std::filesystem::create_directory(path_.parent_path(), ignored);
    ASSIGN_OR_RETURN(File file, File::OpenForWriting(path_));
    return file.Append(bytes);
  }

  absl::StatusOr<std::string> Read(uint64_t offset, uint64_t count) const {
    ASSIGN_OR_RETURN(const File file, File::OpenForReading(path_));
    if (offset + count > file.size()) return DataLoss("a file of the cache was truncated");
    return file.Read(offset, count);
  }

 private:
  std::filesystem::path path_;
};

s3::Place Packs::ObjectOf(int64_t pack) const {
  return folder_.Under(absl::StrFormat("%016x.pack", pack));
}

absl::Status Packs::Probe() {
  const s3::Place object = ObjectOf(RandomId());
  RETURN_IF_ERROR(client_->Put(object, "probe"));
  return client_->Delete(object);
}

absl::Status Packs::Delete(int64_t pack) {
  cache_.EraseIf([&](const auto& key) { return key.first == pack; });
  return client_->Delete(ObjectOf(pack));
}

absl::Status Packs::AppendFromChunk(const PackedPlace& place, int64_t chunk, std::string& data) {
  const int64_t chunk_start = StartOfChunk(chunk);
  const int64_t chunk_bytes = std::min(StartOfChunk(chunk + 1), place.pack_bytes) - chunk_start;
  const int64_t first = std::max<int64_t>(place.start - chunk_start, 0);
  const int64_t count = std::min(place.start + place.size - chunk_start, chunk_bytes) - first;
  const std::pair key = {place.pack, chunk};
  const auto append_cached = [&] {
    const auto cached = cache_.Find(key);
    if (!cached) return false;
    const absl::StatusOr<std::string> bytes = cached->Read(first, count);
    if (bytes.ok()) data += *bytes;
    if (!bytes.ok()) cache_.EraseIf([&](const auto& other) { return other == key; });
    return bytes.ok();
  };
  if (append_cached()) return absl::OkStatus();
  JobMutex& mutex = fetching_[static_cast<size_t>(place.pack ^ chunk) % fetching_.size()];
  RETURN_IF_ERROR(mutex.Acquire());
  const std::scoped_lock lock(std::adopt_lock, mutex);
  if (append_cached()) return absl::OkStatus();

  ASSIGN_OR_RETURN(const std::string bytes,
                   client_->Get(ObjectOf(place.pack), chunk_start, chunk_bytes));
  data.append(bytes, first, count);
  const auto kept = std::make_shared<const CachedChunk>(cache_folder_ /
                                                        absl::StrFormat("chunk-%d", ++files_made_));
  // On a full disk, reading goes on without the cache. A file takes at least a page.
  if (kept->Write(bytes).ok()) cache_.Insert(key, kept, bytes.size() + 4096);
  return absl::OkStatus();
}

absl::StatusOr<std::string> Packs::ReadUnchecked(const PackedPlace& place) {
  if (place.start < 0 || place.size < 0 || place.size > place.pack_bytes - place.start)
    return absl::OutOfRangeError("the blob lies outside its pack");
  if (place.size > kChunkBytes) return client_->Get(ObjectOf(place.pack), place.start, place.size);
  std::string data;
  for (int64_t chunk = ChunkAt(place.start); std::ssize(data) < place.size; ++chunk)
    RETURN_IF_ERROR(AppendFromChunk(place, chunk, data));
  return data;
}

absl::StatusOr<std::string> Packs::Read(const PackedPlace& place, std::string_view hash) {
  const char* fault = "";
  // The damage may be the cache's, or have happened on the way.
  for (int attempt = 0; attempt < 2; ++attempt) {
    absl::StatusOr<std::string> data = ReadUnchecked(place);
    if (data.ok() && sql::Sha256(*data) == hash) return data;
    if (!absl::IsNotFound(data.status()) && !absl::IsOutOfRange(data.status()))
      RETURN_IF_ERROR(data.status());
    fault = data.ok()                         ? "fails its checksum"
            : absl::IsNotFound(data.status()) ? "is missing"
                                              : "is truncated";
    cache_.EraseIf([&](const auto& key) { return key.first == place.pack; });
  }
  return DataLoss("the object %s %s; restore it, or import the model again",
                  ObjectOf(place.pack).url(), fault);
}

absl::StatusOr<bool> HasPackedBlobs(sql::Database& database) {
  bool found = false;
  if (database.has_pack_tables())
    RETURN_IF_ERROR(database.Run("SELECT 1 FROM packed LIMIT 1", {},
                                 [&](const sql::Row& /*row*/) { found = true; }));
  return found;
}

absl::Status BlobLookup::Find(sql::Connection& connection, std::string_view hash, bool has_packs) {
  *this = {};
  hash_ = hash;
  constexpr const char* kInRows = "SELECT data, 0, 0, 0, 0 FROM blobs WHERE hash = ?1";
  constexpr const char* kAnywhere =
      "SELECT data, 0, 0, 0, 0 FROM blobs WHERE hash = ?1 UNION ALL "
      "SELECT hash, pack, bytes, start, size FROM packed JOIN packs ON id = pack WHERE hash = ?1";
  return connection.Run(
      has_packs ? kAnywhere : kInRows, {sql::Bytes{hash}}, [&](const sql::Row& row) {
        if (row.Integer(1) == 0) {
          data_ = row.String(0);
        } else {
          place_ = {row.Integer(1), row.Integer(2), row.Integer(3), row.Integer(4)};
        }
      });
}

absl::StatusOr<std::string> BlobLookup::Read(Packs* packs) {
  if (sql::Sha256(data_) == hash_) return std::move(data_);
  if (place_.pack == 0) return DataLoss("stored data fails its checksum; import the model again");
  if (packs == nullptr)
    return absl::FailedPreconditionError("its data is in a bucket, and this server has no --blobs");
  return packs->Read(place_, hash_);
}

}  // namespace batten
