#include "server/formats/batten_file.h"

#include <zlib.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"

namespace batten::formats {
namespace {

constexpr uint8_t kVersion = 1;
constexpr uint64_t kHeaderBytes = kBattenMagic.size() + 1;
constexpr uint64_t kChecksumBytes = 4;
constexpr uint64_t kChunkBytes = 1 << 20;
constexpr size_t kMaxParts = 1 << 22;
constexpr uint64_t kMaxPartBytes = 1 << 30;

uint32_t ExtendChecksum(uint32_t checksum, std::string_view bytes) {
  return crc32_z(checksum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

absl::Status CheckWhole(const File& file, Job& job) {
  const uint64_t end = file.size() - kChecksumBytes;
  uint32_t checksum = 0;
  for (uint64_t at = 0; at < end; at += kChunkBytes) {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(const std::string chunk, file.Read(at, std::min(kChunkBytes, end - at)));
    checksum = ExtendChecksum(checksum, chunk);
  }
  ASSIGN_OR_RETURN(const std::string stated, file.Read(end, kChecksumBytes));
  if (ByteReader(stated).Fixed<uint32_t>() == checksum) return absl::OkStatus();
  return DataLoss("its checksum is wrong, so it is truncated or corrupt");
}

}  // namespace

size_t BattenFileSize(std::span<const size_t> parts) {
  std::string lengths;
  size_t size = kHeaderBytes + kChecksumBytes;
  for (const size_t part : parts) {
    AppendVarint(lengths, part);
    size += part;
  }
  return size + lengths.size();
}

absl::Status WriteBattenFile(std::string_view manifest, const Blobs& blobs, File& out, Job& job) {
  std::string pending(kBattenMagic);
  AppendFixed(pending, kVersion);
  AppendVarint(pending, manifest.size());
  pending += manifest;
  uint32_t checksum = 0;
  for (size_t i = 0; i < blobs.count(); ++i) {
    ASSIGN_OR_RETURN(const std::string blob, blobs.Read(i));
    AppendVarint(pending, blob.size());
    pending += blob;
    if (pending.size() < kChunkBytes) continue;
    RETURN_IF_ERROR(job.Check());
    checksum = ExtendChecksum(checksum, pending);
    RETURN_IF_ERROR(out.Append(std::exchange(pending, {})));
  }
  AppendFixed(pending, ExtendChecksum(checksum, pending));
  return out.Append(pending);
}

absl::StatusOr<BattenFile> ReadBattenFile(File file, Job& job) {
  ASSIGN_OR_RETURN(const std::string header, file.Read(0, std::min(kHeaderBytes, file.size())));
  if (!header.starts_with(kBattenMagic)) {
    return InvalidArgument("it does not start as a .batten file does");
  }
  if (file.size() <= kHeaderBytes + kChecksumBytes) return DataLoss("it is truncated");
  // Every version ends in the same checksum, so a damaged version byte is seen as damage.
  RETURN_IF_ERROR(CheckWhole(file, job));
  if (const auto version = static_cast<uint8_t>(header.back()); version != kVersion) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "it has format version %d, and this server reads %d; upgrade the server", version,
                 kVersion);
  }
  const uint64_t end = file.size() - kChecksumBytes;
  std::vector<FileBlobs::Extent> parts;
  for (uint64_t at = kHeaderBytes; at < end; at += parts.back().size) {
    ASSIGN_OR_RETURN(const std::string prefix, file.Read(at, std::min<uint64_t>(10, end - at)));
    ByteReader reader(prefix);
    const uint64_t size = reader.Varint();
    at += prefix.size() - reader.rest().size();
    if (!reader.ok() || size > std::min(end - at, kMaxPartBytes) || parts.size() == kMaxParts) {
      return DataLoss("its part %d has an impossible length", parts.size());
    }
    parts.push_back({at, size});
  }
  ASSIGN_OR_RETURN(std::string manifest, file.Read(parts[0].offset, parts[0].size));
  parts.erase(parts.begin());
  return BattenFile{std::move(manifest),
                    std::make_shared<FileBlobs>(std::move(file), std::move(parts))};
}

}  // namespace batten::formats
