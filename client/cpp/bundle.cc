#include "bundle.h"

#include <algorithm>
#include <set>
#include <utility>

#include <sys/stat.h>
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "status_macros.h"

namespace batten::client {
namespace {

namespace fs = std::filesystem;

// The server's limit for a request.
constexpr size_t kMostLooseFiles = 512;
constexpr int kDeepestFolder = 30;
constexpr size_t kTarBlock = 512;

bool IsNumber(const fs::path& name) {
  return !name.empty() && std::ranges::all_of(name.string(), absl::ascii_isdigit);
}

size_t PaddingAfter(uint64_t size) { return (kTarBlock - size % kTarBlock) % kTarBlock; }

// In GNU tar's form, which takes any name and size.
std::string TarHeader(const std::string& name, uint64_t size, char type) {
  std::string header(kTarBlock, '\0');
  name.copy(header.data(), 99);
  header.replace(100, 7, "0000644");
  // The size, in base 256.
  header[124] = '\x80';
  for (int i = 0; i < 8; ++i) header[135 - i] = static_cast<char>(size >> 8 * i);
  header[156] = type;
  header.replace(257, 7, "ustar  ");
  header.replace(148, 8, 8, ' ');
  int sum = 0;
  for (const unsigned char byte : header) sum += byte;
  header.replace(148, 7, absl::StrFormat("%06o", sum) + '\0');
  if (name.size() < 100) return header;
  return TarHeader("././@LongLink", name.size() + 1, 'L') + name +
         std::string(1 + PaddingAfter(name.size() + 1), '\0') + header;
}

absl::Status ListFolder(const fs::path& folder, int depth, std::vector<fs::path>& files) {
  if (depth > kDeepestFolder) return Unreadable(folder, ELOOP);
  std::error_code error;
  std::vector<std::pair<std::string, bool>> entries;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    std::error_code ignored;  // Opening it will report this.
    if (std::string name = entry->path().filename(); !name.starts_with('.'))
      entries.emplace_back(std::move(name), entry->is_directory(ignored));
  }
  if (error) return Unreadable(folder, error.value());
  std::ranges::sort(entries);
  for (const auto& [name, is_folder] : entries) {
    if (is_folder) BATTEN_TRY(ListFolder(folder / name, depth + 1, files));
    if (!is_folder) files.push_back(folder / name);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Unreadable(const fs::path& path, int error) {
  return {
      error == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kInvalidArgument,
      absl::StrFormat("cannot read %s: %s", path.string(), std::generic_category().message(error))};
}

absl::StatusOr<bool> AreUrls(std::span<const fs::path> paths) {
  const auto urls = std::ranges::count_if(
      paths, [](const fs::path& path) { return path.native().starts_with("s3://"); });
  if (urls == 0 || urls == std::ssize(paths)) return urls > 0;
  return absl::InvalidArgumentError(
      "s3:// URLs and local files cannot go in one request; send one kind, and append the other");
}

bool Bundle::IsNeeded(std::span<const fs::path> paths) {
  std::set<fs::path> names;
  return paths.size() > kMostLooseFiles || std::ranges::any_of(paths, [&](const fs::path& path) {
           std::error_code ignored;
           // A map tile is placed by its folders, z/x/y.
           const bool is_tile = (path.extension() == ".png" || path.extension() == ".webp") &&
                                IsNumber(fs::absolute(path, ignored).parent_path().filename());
           return is_tile || fs::is_directory(path, ignored) ||
                  !names.insert(path.filename()).second;
         });
}

absl::StatusOr<Bundle> Bundle::Create(std::span<const fs::path> paths) {
  Bundle bundle;
  std::vector<fs::path> files;
  for (const fs::path& given : paths) {
    std::error_code error;
    fs::path path = fs::absolute(given, error);
    // A link keeps its own name, but ".." after one leads where the system says.
    const bool is_folder = fs::is_directory(path, error);
    path = is_folder ? fs::canonical(path, error)
                     : fs::canonical(path.parent_path(), error) / path.filename();
    if (error) return Unreadable(given, error.value());
    const size_t before = files.size();
    if (is_folder) BATTEN_TRY(ListFolder(path, 0, files));
    if (!is_folder) files.emplace_back(*bundle.named_.insert(path).first);
    if (files.size() == before)
      return absl::InvalidArgumentError(given.string() + " holds no files");
    if (bundle.root_.empty()) bundle.root_ = path.parent_path();
    while (!path.native().starts_with((bundle.root_ / "").native()))
      bundle.root_ = bundle.root_.parent_path();
  }
  while (IsNumber(bundle.root_.filename())) bundle.root_ = bundle.root_.parent_path();
  std::set<std::string> seen;
  std::ranges::copy_if(files, std::back_inserter(bundle.files_),
                       [&](const fs::path& path) { return seen.insert(path).second; });
  return bundle;
}

absl::Status Bundle::Describe(google::protobuf::RepeatedPtrField<v1::ListedFile>& listing) const {
  for (const fs::path& path : files_) {
    struct stat facts{};
    if (stat(path.c_str(), &facts) != 0) return Unreadable(path, errno);
    if (!S_ISREG(facts.st_mode)) return Unreadable(path, ESPIPE);
    v1::ListedFile& file = *listing.Add();
    file.set_name(NameOf(path));
    file.set_size(facts.st_size);
    file.set_version(absl::StrFormat("%d.%09d", facts.st_mtim.tv_sec, facts.st_mtim.tv_nsec));
    file.set_named(named_.contains(path));
  }
  return absl::OkStatus();
}

Bundle Bundle::Bare(std::vector<fs::path> files) const {
  Bundle bundle;
  bundle.files_ = std::move(files);
  bundle.root_ = root_;
  bundle.bare_ = true;
  return bundle;
}

absl::StatusOr<std::string> Bundle::Read(size_t count) {
  std::string bytes;
  bytes.reserve(count + 8 * kTarBlock);
  while (bytes.size() < count && !closed_) {
    if (left_ > 0) {
      const size_t start = bytes.size();
      bytes.resize(start + std::min<uint64_t>(left_, count - start));
      if (!open_.read(&bytes[start], static_cast<std::streamsize>(bytes.size() - start)))
        return Unreadable(files_[next_ - 1], EIO);
      left_ -= bytes.size() - start;
      if (left_ == 0 && !bare_) bytes.append(PaddingAfter(size_), '\0');
    } else if (next_ < files_.size()) {
      const fs::path& path = files_[next_++];
      std::error_code error;
      left_ = size_ = fs::file_size(path, error);
      if (error) return Unreadable(path, error.value());
      open_ = std::ifstream(path, std::ios::binary);
      if (!open_) return Unreadable(path, errno);
      if (!bare_) bytes += TarHeader(NameOf(path), size_, '0');
    } else {
      if (!bare_) bytes.append(2 * kTarBlock, '\0');
      closed_ = true;
    }
  }
  return bytes;
}

}  // namespace batten::client
