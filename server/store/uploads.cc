#include "server/store/uploads.h"

#include <map>
#include <mutex>
#include <random>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/file.h"

namespace batten {
namespace {

absl::Status NoSuchUpload(std::string_view id) {
  return Error(absl::StatusCode::kNotFound,
               "upload_id %s is unknown, used or expired; upload the file again", Quoted(id));
}

absl::Status CheckRoom(int64_t open, const UploadLimits& limits) {
  if (open < limits.open) return absl::OkStatus();
  return TooLarge("%d uploads are open, which is the limit; try again later", limits.open);
}

// What a piece adds to the `size` bytes so far.
absl::StatusOr<std::string_view> NewPart(int64_t size, int64_t offset, std::string_view data) {
  if (offset < 0 || offset > size) {
    return Error(absl::StatusCode::kOutOfRange, "offset is %d, but the upload has %d bytes so far",
                 offset, size);
  }
  return data.substr(std::min(size - offset, std::ssize(data)));
}

class FolderUploads final : public Uploads {
 public:
  FolderUploads(std::filesystem::path folder, const UploadLimits& limits)
      : Uploads(limits), folder_(std::move(folder)) {}

  absl::Status Take(const std::string& id, const std::filesystem::path& path) override {
    const std::scoped_lock lock(mutex_);
    if (!last_written_.contains(id)) return NoSuchUpload(id);
    std::error_code error;
    std::filesystem::rename(folder_ / id, path, error);
    Erase(id);
    return error ? SystemError(error.value(), "moving an upload") : absl::OkStatus();
  }

  absl::Status Tidy() override {
    const std::scoped_lock lock(mutex_);
    for (const auto& [id, written] : std::map(last_written_)) {
      if (Clock::now() - written >= limits().lifetime) Erase(id);
    }
    return absl::OkStatus();
  }

 private:
  using Clock = std::chrono::steady_clock;

  absl::Status Begin(const std::string& id) override {
    const std::scoped_lock lock(mutex_);
    RETURN_IF_ERROR(CheckRoom(std::ssize(last_written_), limits()));
    last_written_[id] = Clock::now();
    return absl::OkStatus();
  }

  absl::StatusOr<int64_t> Extend(const std::string& id, int64_t offset,
                                 std::string_view data) override {
    const std::scoped_lock lock(mutex_);
    if (!last_written_.contains(id)) return NoSuchUpload(id);
    last_written_[id] = Clock::now();
    ASSIGN_OR_RETURN(File file, File::OpenForWriting(folder_ / id));
    ASSIGN_OR_RETURN(data, NewPart(static_cast<int64_t>(file.size()), offset, data));
    RETURN_IF_ERROR(file.Append(data));
    return static_cast<int64_t>(file.size());
  }

  void Remove(const std::string& id) override {
    const std::scoped_lock lock(mutex_);
    Erase(id);
  }

  void Erase(const std::string& id) {
    std::error_code ignored;
    if (last_written_.erase(id) > 0) std::filesystem::remove(folder_ / id, ignored);
  }

  std::filesystem::path folder_;
  std::mutex mutex_;
  std::map<std::string, Clock::time_point> last_written_;
};

class DatabaseUploads final : public Uploads {
 public:
  DatabaseUploads(sql::Database& database, const UploadLimits& limits)
      : Uploads(limits), database_(database) {}

  absl::Status Take(const std::string& id, const std::filesystem::path& path) override {
    int64_t size = -1;
    RETURN_IF_ERROR(database_.Run(
        "UPDATE uploads SET taken = 1, touch_micros = ?2 WHERE id = ?1 RETURNING size",
        {id, sql::Now()}, [&](const sql::Row& row) { size = row.Integer(0); }));
    if (size < 0) return NoSuchUpload(id);
    ASSIGN_OR_RETURN(File file, File::OpenForWriting(path));
    while (std::cmp_less(file.size(), size)) {
      absl::Status written = NoSuchUpload(id);
      RETURN_IF_ERROR(
          database_.Run("SELECT data FROM pieces WHERE upload = ?1 AND start = ?2",
                        {id, static_cast<int64_t>(file.size())},
                        [&](const sql::Row& row) { written = file.Append(row.String(0)); }));
      RETURN_IF_ERROR(written);
    }
    return absl::OkStatus();
  }

  absl::Status Tidy() override {
    return database_.Run("DELETE FROM uploads WHERE touch_micros <= ?1",
                         {sql::Now() - limits().lifetime.count()});
  }

 private:
  absl::Status Begin(const std::string& id) override {
    return database_.With([&](sql::Connection& connection) -> absl::Status {
      ASSIGN_OR_RETURN(const auto open,
                       connection.Integer("SELECT count(*) FROM uploads WHERE taken = 0"));
      RETURN_IF_ERROR(CheckRoom(open.value_or(0), limits()));
      return connection.Run("INSERT INTO uploads VALUES (?1, 0, ?2, 0)", {id, sql::Now()});
    });
  }

  absl::StatusOr<int64_t> Extend(const std::string& id, int64_t offset,
                                 std::string_view data) override {
    int64_t size = 0;
    RETURN_IF_ERROR(database_.With([&](sql::Connection& connection) {
      return connection.Transaction([&]() -> absl::Status {
        ASSIGN_OR_RETURN(
            const auto start,
            connection.Integer("SELECT size FROM uploads WHERE id = ?1 AND taken = 0 FOR UPDATE",
                               {id}));
        if (!start) return NoSuchUpload(id);
        ASSIGN_OR_RETURN(const std::string_view part, NewPart(*start, offset, data));
        size = *start + std::ssize(part);
        if (!part.empty())
          RETURN_IF_ERROR(connection.Run("INSERT INTO pieces VALUES (?1, ?2, ?3)",
                                         {id, *start, sql::Bytes{part}}));
        return connection.Run("UPDATE uploads SET size = ?2, touch_micros = ?3 WHERE id = ?1",
                              {id, size, sql::Now()});
      });
    }));
    return size;
  }

  void Remove(const std::string& id) override {
    database_.Run("DELETE FROM uploads WHERE id = ?1", {id}).IgnoreError();
  }

  sql::Database& database_;
};

}  // namespace

std::unique_ptr<Uploads> Uploads::InFolder(std::filesystem::path folder,
                                           const UploadLimits& limits) {
  return std::make_unique<FolderUploads>(std::move(folder), limits);
}

std::unique_ptr<Uploads> Uploads::InDatabase(sql::Database& database, const UploadLimits& limits) {
  return std::make_unique<DatabaseUploads>(database, limits);
}

absl::Status Uploads::CheckSize(int64_t bytes) const {
  return bytes <= limits_.bytes ? absl::OkStatus()
                                : TooLarge("the file passes the limit of %d bytes", limits_.bytes);
}

absl::StatusOr<Uploads::State> Uploads::Write(std::string id, int64_t offset,
                                              std::string_view data) {
  if (id.empty()) {
    if (offset != 0) return InvalidArgument("offset is %d, but a new upload starts at 0", offset);
    std::random_device random;
    id = absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random());
    RETURN_IF_ERROR(Begin(id));
  }
  const absl::Status fits = CheckSize(std::min(offset, limits_.bytes + 1) + std::ssize(data));
  const absl::StatusOr<int64_t> size = fits.ok() ? Extend(id, offset, data) : fits;
  // It cannot be finished, and may be what fills the disk.
  if (absl::IsResourceExhausted(size.status())) Remove(id);
  RETURN_IF_ERROR(size.status());
  return State{id, *size};
}

}  // namespace batten
