#include "server/formats/points/laz.h"

#include <cstdlib>
#include <string>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/formats/child_process.h"

namespace batten::formats {

absl::Status ReadLaz(const std::filesystem::path& path, uint64_t count, bool extended,
                     const std::function<bool(const LasRecord&)>& receive, Job& job) {
  // LASzip holds one chunk of points, and decodes about a million a second.
  ChildReader reader{.title = "the LAZ reader",
                     .program = ProgramBeside("batten-laz-reader"),
                     .arguments = {path, std::to_string(count), extended ? "extended" : "legacy"},
                     .seconds = 1800,
                     .memory_mib = 2048,
                     .most_output_bytes = 1 << 20};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the server never changes its environment.
  if (const char* chosen = std::getenv("BATTEN_LASZIP")) {
    reader.arguments.emplace_back(chosen);
  } else {
    reader.arguments.insert(reader.arguments.end(),
                            {ProgramBeside("../lib/batten/liblaszip.so"), "liblaszip.so.8"});
  }
  uint64_t received = 0;
  bool full = false;
  absl::Status status = RunReader(reader, job, [&](std::string& output) {
                          ByteReader records(output);
                          for (; !full && records.rest().size() >= sizeof(LasRecord); ++received)
                            full = !receive(records.Fixed<LasRecord>());
                          output.erase(0, output.size() - records.rest().size());
                          return full ? absl::CancelledError() : absl::OkStatus();
                        }).status();

  if (full) return absl::OkStatus();
  if (absl::IsUnimplemented(status)) {
    return absl::FailedPreconditionError(
        "it is compressed (LAZ), and the server lacks LASzip; install that with "
        "deploy/install-laszip, or convert the "
        "file, as with `pdal translate in.laz out.las`");
  }
  if (absl::IsInvalidArgument(status) || (status.ok() && received != count))
    return InvalidArgument("it is truncated or corrupt, after %d of its %d points", received,
                           count);
  return status;
}

}  // namespace batten::formats
