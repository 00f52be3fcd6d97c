#include "server/formats/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <zlib.h>

#include <algorithm>
#include <clocale>
#include <memory>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/base/parallel.h"
#include "server/formats/format_table.h"
#include "server/formats/named_file.h"

namespace batten::formats {
namespace {

namespace fs = std::filesystem;

constexpr size_t kUnpackChunk = 1 << 18;
// Making a file costs more than reading it from an archive, so small ones are gathered up to this
// size and then written side by side.
constexpr size_t kUnpackBatch = 8 << 20;

// Programs write a compressed STEP file as either zip or gzip.
bool IsZip(const fs::path& path) {
  if (EndingOf(path) != ".stpz") return EndingOf(path) == ".zip";
  const absl::StatusOr<File> file = File::OpenForReading(path);
  return file.ok() && file->Read(0, 2).value_or("") == "PK";
}

// libarchive converts names to the thread's encoding, and gives none for those that it cannot.
class Utf8Scope {
 public:
  Utf8Scope() {
    static auto* const utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = uselocale(utf8);
  }
  Utf8Scope(const Utf8Scope&) = delete;
  Utf8Scope& operator=(const Utf8Scope&) = delete;
  ~Utf8Scope() { uselocale(before_); }

 private:
  locale_t before_;
};

// A file that may be gzipped. libarchive would not check gzip's checksum. What has been read is
// given back to the file system, so that unpacking does not need twice the space.
class GzipInput {
 public:
  explicit GzipInput(const fs::path& path)
      : descriptor_(open(path.c_str(), O_RDWR | O_CLOEXEC)),
        file_(gzdopen(descriptor_, "rb"), gzclose_r) {
    if (file_) gzbuffer(file_.get(), kUnpackChunk);
  }

  // Empty at the end. It lasts until the next call.
  absl::StatusOr<std::string_view> Next() {
    const int count = file_ ? gzread(file_.get(), chunk_.data(), kUnpackChunk) : -1;
    int error = Z_OK;
    if (file_) gzerror(file_.get(), &error);
    if (count < 0 || error != Z_OK) return InvalidArgument("it is truncated or corrupt");
    // Not every file system can, and none has to.
    if (const off_t read = gzoffset(file_.get()) & -off_t{kUnpackBatch}; read > freed_) {
      fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, freed_, read - freed_);
      freed_ = read;
    }
    return std::string_view(chunk_.data(), count);
  }

 private:
  // Owned by file_.
  int descriptor_;
  off_t freed_ = 0;
  std::unique_ptr<gzFile_s, decltype(&gzclose_r)> file_;
  std::vector<char> chunk_ = std::vector<char>(kUnpackChunk);
};

// An entry's path within its archive. Empty for the archive's own top.
absl::StatusOr<fs::path> InnerPath(std::string name) {
  std::ranges::replace(name, '\\', '/');
  fs::path inner;
  int depth = 0;
  bool leaves = name.starts_with('/') || name.find(":/") == 1;
  std::vector<std::string> parts = absl::StrSplit(name, '/', absl::SkipEmpty());
  for (std::string& part : parts) {
    leaves = leaves || part == "..";
    if (part == ".") continue;
    if (++depth > kDeepestFolder || part.size() > 240 || name.size() > 2048)
      return TooLarge("the path %s is too long, or over %d folders deep", Quoted(name),
                      kDeepestFolder);
    // GDAL gives quotes a meaning in the names that it opens.
    std::ranges::replace(part, '"', '_');
    inner /= part;
  }
  if (leaves) return InvalidArgument("the path %s leads out of the archive", Quoted(name));
  return inner;
}

// What macOS adds to the folders that it packs.
bool IsFinderLitter(const fs::path& inner) {
  return *inner.begin() == "__MACOSX" || inner.filename().string().starts_with("._") ||
         inner.filename() == ".DS_Store";
}

// Small files on their way to the disk.
class FileBatch {
 public:
  // Room for a file's bytes, which lasts until the next call.
  absl::StatusOr<std::span<char>> Add(fs::path path, size_t size) {
    if (bytes_.size() + size > kUnpackBatch || files_.size() == kMostFiles)
      RETURN_IF_ERROR(Flush());
    files_.push_back({std::move(path), bytes_.size(), size});
    bytes_.resize(bytes_.size() + size);
    return std::span(bytes_).last(size);
  }

  absl::Status Flush() {
    RETURN_IF_ERROR(ParallelFor(files_.size(), [&](size_t i) -> absl::Status {
      ASSIGN_OR_RETURN(File out, File::OpenForWriting(files_[i].path));
      return out.Append(std::string_view(bytes_).substr(files_[i].start, files_[i].size));
    }));
    files_.clear();
    bytes_.clear();
    return absl::OkStatus();
  }

 private:
  static constexpr size_t kMostFiles = 1000;
  struct Pending {
    fs::path path;
    size_t start;
    size_t size;
  };
  std::vector<Pending> files_;
  std::string bytes_;
};

class Unpacker {
 public:
  Unpacker(uint64_t most_bytes, std::vector<std::string>* skipped, Job& job)
      : most_bytes_(most_bytes), skipped_(skipped), job_(job) {}

  absl::Status Add(const DeliveredFile& file, int depth) {
    if (FamilyOf(file.path) != FileFamily::kArchive) {
      files_.push_back(file);
      return absl::OkStatus();
    }
    const bool is_bundle = depth == 0 && EndingOf(file.path) == ".bundle";
    const std::string prefix = is_bundle ? "" : file.name + ": ";
    if (depth >= kDeepestArchive)
      return TooLarge("%sarchives are nested over %d deep", prefix, kDeepestArchive);
    const bool is_one_file =
        EndingOf(file.path) == ".stpz"
            ? !IsZip(file.path)
            : EndingOf(file.path) == ".gz" && EndingOf(file.path.stem()) != ".tar";
    absl::StatusOr<std::vector<DeliveredFile>> inner =
        is_one_file ? Gunzip(file) : Extract(file, is_bundle ? "" : file.name + "/");
    std::error_code ignored;
    fs::remove(file.path, ignored);
    if (absl::IsInvalidArgument(inner.status()) && skipped_ != nullptr && !is_bundle) {
      skipped_->push_back(prefix + std::string(inner.status().message()));
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(Within(prefix, inner.status()));
    if (!is_bundle) std::ranges::sort(*inner, {}, &DeliveredFile::name);
    for (const DeliveredFile& own : *inner) {
      // A bundle within a bundle is just a tar file.
      const bool is_free = is_bundle && EndingOf(own.path) != ".bundle";
      RETURN_IF_ERROR(Add(own, is_free ? depth : depth + 1));
    }
    return absl::OkStatus();
  }

  std::vector<DeliveredFile> files() && { return std::move(files_); }

 private:
  absl::Status CheckRoom(uint64_t bytes) const {
    if (bytes <= most_bytes_ && written_ <= most_bytes_ - bytes) return job_.Check();
    return TooLarge(
        "it unpacks to over %d bytes, which is the limit for files of this size; send them "
        "unpacked",
        most_bytes_);
  }

  absl::Status Write(File& file, std::string_view bytes) {
    RETURN_IF_ERROR(CheckRoom(bytes.size()));
    written_ += bytes.size();
    return file.Append(bytes);
  }

  // A new folder beside a file.
  fs::path FolderBeside(const fs::path& path) {
    while (true) {
      fs::path folder = path.parent_path() / absl::StrFormat("unpacked-%d", ++folders_);
      if (std::error_code ignored; !fs::exists(folder, ignored)) return folder;
    }
  }

  absl::StatusOr<std::vector<DeliveredFile>> Gunzip(const DeliveredFile& file) {
    // Beside its sidecars, if the name is free.
    const size_t cut = EndingOf(file.path) == ".stpz" ? 1 : 3;
    const std::string name = file.path.filename().string();
    DeliveredFile inner{file.path.parent_path() / name.substr(0, name.size() - cut),
                        file.name.substr(0, file.name.size() - cut), file.named};
    if (std::error_code ignored; fs::exists(inner.path, ignored)) {
      inner.path = FolderBeside(file.path) / inner.path.filename();
      fs::create_directory(inner.path.parent_path(), ignored);
    }
    ASSIGN_OR_RETURN(File out, File::OpenForWriting(inner.path));
    for (GzipInput input(file.path);;) {
      ASSIGN_OR_RETURN(const std::string_view chunk, input.Next());
      if (chunk.empty()) return std::vector{std::move(inner)};
      RETURN_IF_ERROR(Write(out, chunk));
    }
  }

  // A tar file's bytes, for libarchive.
  struct TarInput {
    Unpacker& unpacker;
    GzipInput gzip;
    uint64_t read = 0;
    absl::Status status;

    static la_ssize_t Read(archive* /*reader*/, void* self, const void** bytes) {
      auto& input = *static_cast<TarInput*>(self);
      const absl::StatusOr<std::string_view> chunk = input.gzip.Next();
      input.status.Update(chunk.status());
      input.read += chunk.value_or("").size();
      // Padding is never written, and must not go on for ever either.
      input.status.Update(
          input.unpacker.CheckRoom(input.read > input.unpacker.most_bytes_ ? input.read : 0));
      if (!input.status.ok()) return -1;
      *bytes = chunk->data();
      return std::ssize(*chunk);
    }
  };

  absl::StatusOr<std::vector<DeliveredFile>> Extract(const DeliveredFile& file,
                                                     const std::string& prefix) {
    const Utf8Scope utf8;
    std::optional<TarInput> tar;
    const std::unique_ptr<archive, decltype(&archive_read_free)> reader(archive_read_new(),
                                                                        archive_read_free);
    if (!reader) throw std::bad_alloc();
    const auto damage = [&] {
      if (tar && !tar->status.ok()) return tar->status;
      const char* reason = archive_error_string(reader.get());
      return InvalidArgument("it is truncated, corrupt or encrypted: %s",
                             Printable(reason == nullptr ? "" : reason, 200));
    };
    int state = ARCHIVE_OK;
    if (IsZip(file.path)) {
      // By its directory, so that one which is cut off between two files is noticed.
      archive_read_support_format_zip_seekable(reader.get());
      state = archive_read_open_filename(reader.get(), file.path.c_str(), kUnpackChunk);
    } else {
      archive_read_support_format_tar(reader.get());
      tar.emplace(TarInput{*this, GzipInput(file.path)});
      state = archive_read_open(reader.get(), &*tar, nullptr, TarInput::Read, nullptr);
    }
    if (state != ARCHIVE_OK) return damage();

    const fs::path folder = FolderBeside(file.path);
    std::vector<DeliveredFile> inner;
    std::vector<char> chunk(kUnpackChunk);
    fs::path last_folder;
    // Whether each path is a file's, rather than a folder's.
    std::unordered_map<std::string, bool> taken;
    FileBatch batch;
    for (archive_entry* entry = nullptr;
         (state = archive_read_next_header(reader.get(), &entry)) != ARCHIVE_EOF;) {
      const char* name = state < ARCHIVE_WARN ? nullptr : archive_entry_pathname(entry);
      if (name == nullptr) return damage();
      if (++entries_ > kMostUnpackedFiles)
        return TooLarge("it holds over %d files", kMostUnpackedFiles);
      ASSIGN_OR_RETURN(const fs::path path, InnerPath(name));
      RETURN_IF_ERROR(CheckRoom(archive_entry_size(entry)));
      if (archive_entry_filetype(entry) == AE_IFDIR || path.empty() || IsFinderLitter(path))
        continue;
      if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry) != nullptr)
        return InvalidArgument("%s is a link or a device; pack the file itself", Quoted(name));

      std::error_code error;
      const fs::path target = folder / path;
      bool is_new = taken.emplace(path.string(), true).second;
      if (target.parent_path() != last_folder) {
        for (fs::path above = path.parent_path(); !above.empty(); above = above.parent_path())
          is_new = is_new && !taken.emplace(above.string(), false).first->second;
        fs::create_directories(last_folder = target.parent_path(), error);
      }
      if (error == std::errc::no_space_on_device) return SystemError(error.value(), "unpacking");
      if (error || !is_new) return InvalidArgument("it holds %s twice", Quoted(name));
      const la_int64_t size = archive_entry_size(entry);
      if (archive_entry_size_is_set(entry) != 0 && std::cmp_less(size, kUnpackBatch / 8)) {
        ASSIGN_OR_RETURN(const std::span<char> room, batch.Add(target, size));
        written_ += size;
        // Reading on to the end checks a zip file's checksum.
        if (archive_read_data(reader.get(), room.data(), room.size()) != size ||
            archive_read_data(reader.get(), chunk.data(), chunk.size()) != 0)
          return damage();
      } else {
        ASSIGN_OR_RETURN(File out, File::OpenForWriting(target));
        while (const la_ssize_t count =
                   archive_read_data(reader.get(), chunk.data(), chunk.size())) {
          if (count < 0) return damage();
          RETURN_IF_ERROR(Write(out, {chunk.data(), static_cast<size_t>(count)}));
        }
      }
      inner.push_back({target, prefix + Printable(path.string(), 240), false});
    }
    RETURN_IF_ERROR(batch.Flush());
    // The checksum comes last. A tar file that lacks its two closing blocks was cut off.
    for (const void* rest = nullptr; tar && TarInput::Read(nullptr, &*tar, &rest) > 0;) continue;
    if (tar && !tar->status.ok()) return tar->status;
    if (tar && std::cmp_less(tar->read, archive_read_header_position(reader.get()) + 512))
      return InvalidArgument("it is truncated");
    return inner;
  }

  uint64_t most_bytes_;
  std::vector<std::string>* skipped_;
  Job& job_;
  uint64_t written_ = 0;
  size_t entries_ = 0;
  int folders_ = 0;
  std::vector<DeliveredFile> files_;
};

}  // namespace

absl::StatusOr<std::vector<DeliveredFile>> UnpackArchives(std::span<const fs::path> files,
                                                          uint64_t most_bytes,
                                                          std::vector<std::string>* skipped,
                                                          Job& job) {
  std::vector<DeliveredFile> named;
  named.reserve(files.size());
  for (const fs::path& path : files)
    named.push_back({path, Printable(path.filename().string(), 120)});
  return UnpackArchives(named, most_bytes, skipped, job);
}

absl::StatusOr<std::vector<DeliveredFile>> UnpackArchives(std::span<const DeliveredFile> files,
                                                          uint64_t most_bytes,
                                                          std::vector<std::string>* skipped,
                                                          Job& job) {
  uint64_t packed = 0;
  for (const DeliveredFile& file : files) {
    std::error_code error;
    const uint64_t size = fs::file_size(file.path, error);
    packed += error ? 0 : size;
  }
  Unpacker unpacker(
      std::min(std::max(kFreelyUnpackedBytes, kMostUnpackingRatio * packed), most_bytes), skipped,
      job);
  for (const DeliveredFile& file : files) RETURN_IF_ERROR(unpacker.Add(file, 0));
  return std::move(unpacker).files();
}

}  // namespace batten::formats
