// The commands that take parts of terrains, and put terrains together.

#include <algorithm>
#include <filesystem>
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "batten/arrays.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/table_file.h"
#include "client/cli/tile_folder.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

namespace fs = std::filesystem;

absl::Status ShowStream(Invocation& invocation, const TerrainArguments& arguments) {
  v1::StreamRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  BATTEN_TRY(SetRegion(arguments.region, *request.mutable_region()));
  request.set_tolerance(arguments.tolerance.value_or(0));
  if (!arguments.camera.empty()) {
    request.mutable_camera()->mutable_position()->Add(arguments.camera.begin(),
                                                      arguments.camera.end());
    request.mutable_camera()->set_pixel_error(arguments.pixel_error);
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
      summary,
      Tabulate(rows) +
          absl::StrFormat(
              "max error %.4g%s\n", summary.max_error(),
              summary.tolerance_met()
                  ? ""
                  : "; the stored terrain's own error, or its resampling, is past the goal"));
  invocation.NoteTolerance(summary.tolerance_met());
  return absl::OkStatus();
}

absl::Status WriteProfile(Invocation& invocation, const TerrainArguments& arguments) {
  if (arguments.profile.size() % 2 != 0)
    return absl::InvalidArgumentError("--profile needs pairs of x and y");
  const bool to_terminal = arguments.output.empty() || arguments.output == "-";
  auto table = TableFile::Create(to_terminal ? "-" : arguments.output);
  BATTEN_TRY(table.status());
  v1::SampleRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  *request.mutable_path() = client::MakeArray(arguments.profile, 2);
  request.set_count(arguments.profile.size() > 2 ? arguments.samples : 0);
  request.set_on_globe(arguments.lonlat || arguments.ellipsoidal);
  request.set_ellipsoidal(arguments.ellipsoidal);
  const auto response = invocation.client().Sample(request);
  BATTEN_TRY(response.status());
  if (!to_terminal || !invocation.json()) {
    BATTEN_TRY(table->Begin({"distance", "x", "y", "height"}));
    BATTEN_TRY(table->Append(client::ViewDoubles(response->samples())));
    BATTEN_TRY(table->Commit());
  }
  invocation.Print(*response, to_terminal ? ""
                                          : absl::StrFormat("wrote %s: %s\n", arguments.output,
                                                            Counted(table->rows(), "row")));
  return absl::OkStatus();
}

absl::Status WriteTiles(Invocation& invocation, const TerrainArguments& arguments) {
  v1::ExportTilesRequest request = TileRequest(arguments.tile_style);
  const v1::TileFormat format = request.format();
  const bool for_maplibre =
      format != v1::TILE_FORMAT_UNSPECIFIED && format != v1::TILE_FORMAT_QUANTIZED_MESH;
  if (for_maplibre && arguments.base_url.empty()) {
    return absl::InvalidArgumentError(
        "MapLibre needs whole URLs in tile.json; give the folder's with --base-url");
  }
  request.set_base_url(arguments.base_url);
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  if (!arguments.shard.empty()) {
    const absl::StatusOr<v1::Shard> shard = ParseShard(arguments.shard);
    BATTEN_TRY(shard.status());
    *request.mutable_shard() = *shard;
  }
  v1::ExportTilesResponse summary;
  const auto marks = [&] {
    return ShardMarks(arguments.tiles, summary.export_id(), request.shard());
  };
  int64_t files = 0;
  int64_t bytes = 0;
  bool skipped = false;
  const absl::Status status =
      invocation.client().ExportTiles(request, [&](const v1::ExportTilesResponse& response) {
        if (summary.total_files() == 0) {
          summary.set_total_files(response.total_files());
          summary.set_export_id(response.export_id());
          skipped = request.has_shard() && marks().IsDone();
          if (skipped) return absl::CancelledError("the shard is done");
          marks().ForgetOthers();
        }
        for (const v1::TileFile& tile : response.files()) {
          ++files;
          const bool is_held_back =
              files == response.total_files() && !response.export_id().empty();
          BATTEN_TRY(is_held_back ? marks().MarkDone(tile) : WriteTileFile(arguments.tiles, tile));
          bytes += std::ssize(tile.content());
        }
        invocation.ShowProgress(
            "writing", static_cast<double>(files) / static_cast<double>(response.total_files()));
        return absl::OkStatus();
      });
  if (!skipped) BATTEN_TRY(status);
  std::string text = skipped ? ""
                             : absl::StrFormat("wrote %s: %s, %s\n", arguments.tiles,
                                               Counted(files, "file"), ByteSize(bytes));
  if (!summary.export_id().empty()) {
    const absl::StatusOr<int> done = marks().Conclude();
    BATTEN_TRY(done.status());
    absl::StrAppendFormat(&text, "shard %s of export %s %s; %d of %d done\n", arguments.shard,
                          summary.export_id(), skipped ? "was done already" : "is done", *done,
                          request.shard().count());
  }
  invocation.Print(summary, text);
  return absl::OkStatus();
}

}  // namespace

absl::Status RunTerrain(Invocation& invocation, const TerrainArguments& arguments) {
  if (!arguments.profile.empty()) return WriteProfile(invocation, arguments);
  if (!arguments.tiles.empty()) return WriteTiles(invocation, arguments);
  if (arguments.output.empty()) return ShowStream(invocation, arguments);
  const std::string ending = EndingOf(arguments.output);
  if (!ending.starts_with(".tif") && ending != ".pmtiles" && ending != ".mbtiles") {
    return RunTessellate(invocation, {.models = {arguments.model},
                                      .tolerance = arguments.tolerance,
                                      .output = arguments.output,
                                      .region = arguments.region,
                                      .own_axes = arguments.own_axes});
  }
  if (arguments.tolerance)
    return absl::InvalidArgumentError("that file holds every stored sample; leave out --tolerance");
  return RunExport(
      invocation,
      {.model = arguments.model, .output = arguments.output, .region = arguments.region});
}

absl::Status RunStack(Invocation& invocation, const StackArguments& arguments) {
  v1::CreateRequest request;
  request.set_allow_existing(true);
  request.mutable_model()->set_name(arguments.name);
  v1::TerrainStack& stack = *request.mutable_model()->mutable_stack();
  stack.mutable_members()->Add(arguments.members.begin(), arguments.members.end());
  if (arguments.feather) stack.set_feather(*arguments.feather);
  stack.set_fill(arguments.fill.value_or(0));
  stack.set_always_fill(arguments.fill == 0.0);
  stack.set_order(EnumValue<v1::StackOrder>("STACK_ORDER_", arguments.order));
  const auto model = invocation.client().Create(request);
  BATTEN_TRY(model.status());
  invocation.Print(*model, StoredLine(*model) + invocation.Urls(*model));
  return absl::OkStatus();
}

}  // namespace batten::cli
