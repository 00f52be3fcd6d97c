#include <cstdio>

#include "kernels/base/status.h"
#include "kernels/runtime/device_choice.h"
#include "server/base/file.h"
#include "server/base/parallel.h"
#include "server/serve.h"
#include "server/store/copy.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

// A data folder stands for the store in it.
absl::StatusOr<std::unique_ptr<sql::Database>> OpenStore(const std::string& place, bool is_new) {
  const auto use = is_new ? sql::Database::Use::kFill : sql::Database::Use::kRead;
  if (place.find("://") != std::string::npos) return sql::Database::Open(place, use);
  fs::path file = fs::absolute(place);
  if (file.extension() != ".sqlite" && !fs::is_regular_file(file)) file /= DataFolder::kStoreName;
  if (!is_new && !fs::exists(file))
    return Error(absl::StatusCode::kNotFound, "there is no store at %s", place);
  fs::create_directories(file.parent_path());
  return sql::Database::Open(file, use);
}

absl::Status Copy(const ServerFlags& flags) {
  ASSIGN_OR_RETURN(const auto from, OpenStore(flags.from, /*is_new=*/false));
  ASSIGN_OR_RETURN(const bool is_packed, HasPackedBlobs(*from));
  if (is_packed && !flags.copied_blobs)
    return absl::FailedPreconditionError(
        "FROM keeps its blobs in a bucket; name that with --blobs");
  const auto client = std::make_shared<s3::Client>(flags.catalog.s3_endpoint);
  // Blobs are read in the order that they were packed in, so a few packs' worth is enough.
  constexpr size_t kCacheBytes = 4 * NewPack::kFullBytes;
  ASSIGN_OR_RETURN(const auto cache, ScratchFolder::Create(fs::temp_directory_path()));
  const auto open = [&](const std::optional<s3::Place>& place) {
    return place ? std::make_unique<Packs>(client, *place, cache->path(), kCacheBytes) : nullptr;
  };
  const auto from_packs = open(flags.copied_blobs);
  const auto to_packs = open(is_packed || flags.to_blobs ? flags.to_blobs : flags.copied_blobs);
  ASSIGN_OR_RETURN(const auto to, OpenStore(flags.to, /*is_new=*/true));
  ASSIGN_OR_RETURN(const int64_t revisions,
                   CopyStore(*from, *to, from_packs.get(), to_packs.get()));
  absl::PrintF("copied %d revision%s\n", revisions, revisions == 1 ? "" : "s");
  return absl::OkStatus();
}

absl::Status WarmUp(const ServerFlags& flags) {
  ASSIGN_OR_RETURN(const auto compute, StartCompute(flags.device));
  return compute->fault();
}

void PrintDevices() {
  for (const kernels::DeviceInfo& device : kernels::ListDevices()) {
    const std::string shortcoming = device.Shortcoming();
    absl::PrintF("%s (%s%s%s)\n", device.name, device.platform, device.is_gpu ? ", GPU" : "",
                 shortcoming.empty() ? "" : ", " + shortcoming);
  }
}

absl::Status Run(const ServerFlags& flags) {
  switch (flags.command) {
    case ServerFlags::Command::kListDevices:
      PrintDevices();
      return absl::OkStatus();
    case ServerFlags::Command::kWarmUp:
      return WarmUp(flags);
    case ServerFlags::Command::kCopy:
      return Copy(flags);
    default:
      return Serve(flags);
  }
}

int Main(int argc, char** argv) {
  const std::variant<ServerFlags, int> parsed = ParseServerFlags(argc, argv);
  const auto* flags = std::get_if<ServerFlags>(&parsed);
  if (flags == nullptr) return *std::get_if<int>(&parsed);
  telemetry::SetLogLevel(flags->log_level);
  const absl::Status status = CatchExceptions([&] { return Run(*flags); });
  telemetry::FlushLog();
  if (!status.ok()) absl::FPrintF(stderr, "batten-server: %s\n", status.message());
  return status.ok() ? 0 : 1;
}

}  // namespace
}  // namespace batten

int main(int argc, char** argv) {
  try {
    return batten::Main(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "batten-server: %s\n", error.what());
    return 1;
  }
}
