// The commands that list, store and fetch models.

#include "client/cli/grammar.h"

namespace batten::cli {
namespace {

void AddListings(Parser& parser) {
  parser.Add("status", "Show the server's version and OpenCL device", "  batten status",
             Command(RunStatus));
  auto [list, names_only] =
      parser.Add("list", "List the stored models", "  batten list --json", RunList);
  list.add_flag("--names", names_only, "Print only their names, a line each");
  auto [info, shown] = parser.Add("info", "Describe a stored model",
                                  "  batten info hills\n  batten info hills@1", RunInfo);
  info.add_option("NAME", shown, "NAME or NAME@REVISION")->required();
  auto [remove, removed] = parser.Add("delete", "Remove a model and all its revisions",
                                      "  batten delete hills", RunDelete);
  remove.add_option("NAME", removed, "The model's name")->required();
}

void AddImport(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "import", "Store a model from spline files, a CAD file, a mesh or elevation rasters",
      "  batten import teapot.bpt --name teapot\n"
      "  batten import gearbox.step --name gearbox\n"
      "  batten import scan.ply --name scan\n"
      "  batten import N44W072.hgt N44W073.hgt --name hills --max-error 1\n"
      "  batten import marsh.asc --name marsh --crs EPSG:32618",
      RunImport);
  app.add_option("FILE", arguments.files,
                 ".json, .bpt, .g2, .obj, .batten, STEP, IGES, BREP, STL, PLY, GLB, GeoTIFF, HGT, "
                 "DTED, ASCII "
                 "grid, NetCDF, BAG or PNG")
      ->required();
  app.add_option("--name", arguments.name, kNameHelp)->required();
  app.add_option("--max-error", arguments.raster.max_error,
                 "The largest error at any cell, in height units (default: lossless for "
                 "integers, 1 cm for floats)");
  app.add_option("--crs", arguments.raster.crs, "The raster's CRS, if it has none or a wrong one");
  app.add_option("--band", arguments.raster.band, "The band that holds heights, from 1");
  app.add_option("--variable", arguments.raster.variable, "The NetCDF variable that holds heights");
  AddVerticalDatum(app, arguments.raster.vertical_datum);
  app.add_option("--sew", arguments.sew, kSewHelp);
}

void AddExport(Parser& parser) {
  auto [app, arguments] = parser.Add("export", "Write a model to a file",
                                     "  batten export hills -o hills.tif\n"
                                     "  batten export teapot -o teapot.batten\n"
                                     "  batten export teapot --format geomdl -o teapot.json",
                                     RunExport);
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  app.add_option("-o,--output", arguments.output,
                 "A .batten, .json or .tif file; or a mesh, as from tessellate")
      ->required();
  app.add_option("--format", arguments.format, "The format (default: by the file's ending)")
      ->check(CLI::IsMember({"batten", "json", "geomdl", "tif"}));
  app.add_option("--cell-size", arguments.cell_size,
                 "For a height surface as .tif: the side of a cell");
  AddRegion(app, arguments.region);
}

}  // namespace

void AddModelCommands(Parser& parser) {
  AddListings(parser);
  AddImport(parser);
  AddExport(parser);
}

}  // namespace batten::cli
