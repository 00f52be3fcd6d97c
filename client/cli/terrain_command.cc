#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/invocation.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {

absl::Status RunTerrain(Invocation& invocation, const TerrainArguments& arguments) {
  v1::StreamRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  request.set_tolerance(arguments.tolerance);
  if (!arguments.region.empty()) {
    v1::Region& region = *request.mutable_region();
    region.mutable_x()->set_min(arguments.region[0]);
    region.mutable_y()->set_min(arguments.region[1]);
    region.mutable_x()->set_max(arguments.region[2]);
    region.mutable_y()->set_max(arguments.region[3]);
  }

  struct Level {
    int64_t tiles = 0;
    int64_t bytes = 0;
    double max_error = 0;
  };
  std::map<int, Level, std::greater<>> levels;
  v1::StreamSummary summary;
  BATTEN_TRY(invocation.client().StreamTerrain(request, [&](const v1::StreamResponse& response) {
    if (response.has_summary()) summary = response.summary();
    if (!response.has_tile()) return absl::OkStatus();
    Level& level = levels[response.tile().spacing()];
    ++level.tiles;
    level.bytes += static_cast<int64_t>(response.ByteSizeLong());
    level.max_error = std::max(level.max_error, response.tile().max_error());
    return absl::OkStatus();
  }));
  std::vector<std::vector<std::string>> rows = {{"SPACING", "TILES", "SIZE", "MAX ERROR"}};
  for (const auto& [spacing, level] : levels) {
    rows.push_back({std::to_string(spacing), std::to_string(level.tiles), ByteSize(level.bytes),
                    absl::StrFormat("%.4g", level.max_error)});
  }
  invocation.Print(
      summary, Tabulate(rows) +
                   absl::StrFormat("max error %.4g%s\n", summary.max_error(),
                                   summary.tolerance_met() ? "" : ", the stored terrain's own"));
  return absl::OkStatus();
}

}  // namespace batten::cli
