// The commands for terrains alone.

#include "client/cli/grammar.h"

namespace batten::cli {
namespace {

void AddTerrain(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "terrain", "Take a region, a profile or map tiles from a terrain",
      "  batten terrain hills --region=-71.5,44.2,-71.2,44.4 --tolerance 5 -o part.glb\n"
      "  batten terrain hills --region=-71.5,44.2,-71.2,44.4 -o part.tif\n"
      "  batten terrain hills --profile=-71.5,44.2,-71.2,44.4 --samples 500\n"
      "  batten terrain hills --tiles public/hills\n"
      "  batten terrain hills --camera=-71.3,44.3,3000  # what streaming this view costs",
      RunTerrain);
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  auto* region = AddRegion(app, arguments.region);
  auto* tolerance =
      app.add_option("--tolerance", arguments.tolerance, "The largest error, in height units");
  auto* output =
      app.add_option("-o,--output", arguments.output,
                     "A .glb, .obj, .stl, .ply or .tif file; for a profile, .csv or .npy");
  auto* camera = AddList(app, "--camera", arguments.camera, "Stream for a view from X,Y,HEIGHT")
                     ->excludes(output);
  app.add_option("--pixel-error", arguments.pixel_error, "The largest error on the camera's screen")
      ->needs(camera)
      ->capture_default_str();
  auto* profile = AddList(app, "--profile", arguments.profile, "Sample heights along X,Y,X,Y,...")
                      ->excludes(region, tolerance, camera);
  app.add_option("--samples", arguments.samples, "Points along the profile; 0 takes its corners")
      ->needs(profile)
      ->capture_default_str();
  app.add_flag("--lonlat", arguments.lonlat,
               "The profile is in degrees and metres, whatever the CRS")
      ->needs(profile);
  app.add_flag("--ellipsoidal", arguments.ellipsoidal,
               "As --lonlat, with heights above the ellipsoid")
      ->needs(profile);
  AddOwnAxes(app, arguments.own_axes);
  auto* tiles = app.add_option("--tiles", arguments.tiles, "Write a static tile folder")
                    ->type_name("DIR")
                    ->excludes(region, tolerance, camera, output, profile);
  for (CLI::Option* option : AddTileOptions(app, arguments.tile_style)) option->needs(tiles);
  app.add_option("--shard", arguments.shard,
                 "Write part I of N, from 0, of the folder; the last to finish writes its "
                 "layer.json or tile.json")
      ->type_name("I/N")
      ->needs("--tiles");
  app.add_option("--base-url", arguments.base_url,
                 "The URL that the folder will have; not for meshes")
      ->needs(tiles);
}

void AddStack(Parser& parser) {
  auto [app, arguments] = parser.Add("stack", "Use several terrains as one",
                                     "  batten stack region survey --name site\n"
                                     "  batten stack old new --name now --order listed",
                                     RunStack);
  app.add_option("MEMBER", arguments.members, "The names of stored terrains")->required();
  app.add_option("--name", arguments.name, kNameHelp)->required();
  app.add_option("--feather", arguments.feather,
                 "The width of the blend at a member's edge, in metres (default: by cell sizes)");
  app.add_option("--order", arguments.order,
                 "Which is on top: the finest, or the last listed (default: finest)")
      ->check(CLI::IsMember({"finest", "listed"}));
  app.add_option(
      "--fill", arguments.fill,
      "The height above sea level where no member has data (default: maps bridge such places)");
}

}  // namespace

void AddTerrainCommands(Parser& parser) {
  AddTerrain(parser);
  AddStack(parser);
}

}  // namespace batten::cli
