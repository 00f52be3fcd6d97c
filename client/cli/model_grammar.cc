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
      "import",
      "Store a model from spline files, a CAD file, a mesh, a 3-D field or elevation rasters",
      "  batten import teapot.bpt --name teapot\n"
      "  batten import gearbox.step --name gearbox\n"
      "  batten import scan.ply --name scan\n"
      "  batten import density.npy --name density --spacing 0.5 --max-error 0.01\n"
      "  batten import N44W072.hgt N44W073.hgt --name hills --max-error 1\n"
      "  batten import marsh.asc --name marsh --crs EPSG:32618\n"
      "  batten import county/ --name county --height-unit us-ft --nodata=-9999\n"
      "  batten import resurvey.zip --name county --append\n"
      "  batten import s3://lidar/country/ --name country --shard 7/64",
      RunImport);
  app.add_option(
         "FILE", arguments.files,
         "Spline, CAD, mesh or field files; or rasters, with folders, zip, tar or gzip files and "
         "VRTs of them. Or s3:// URLs, which the server reads")
      ->required();
  app.add_option("--name", arguments.name, kNameHelp)->required();
  app.add_option("--max-error", arguments.raster.max_error,
                 "The largest error at any cell, in height units (default: lossless for "
                 "integers and fields, 1 cm for floats)");
  app.add_option("--crs", arguments.raster.crs, "The raster's CRS, if it has none or a wrong one");
  app.add_option("--band", arguments.raster.band, "The band that holds heights, from 1");
  app.add_option("--variable", arguments.raster.variable,
                 "The NetCDF variable that holds heights, or the field");
  AddVerticalDatum(app, arguments.raster.vertical_datum);
  app.add_flag(
      "--append", arguments.append,
      "Add the rasters to the terrain; one with the name and place of an earlier file replaces it");
  app.add_option(
         "--shard", arguments.shard,
         "Do part I of N, from 0, of an import of rasters; the last to finish stores the terrain")
      ->type_name("I/N");
  app.add_flag("--skip-bad", arguments.raster.skip_bad,
               "Leave out rasters that cannot be read, and name them");
  app.add_option("--nodata", arguments.raster.nodata, "A value that marks cells with no data");
  AddHeightOptions(app, arguments.raster.height_unit, arguments.raster.depths,
                   arguments.raster.geoid);
  app.add_option("--interpolation", arguments.raster.interpolation,
                 "Between the samples; linear never rings at walls (default: smooth)")
      ->check(CLI::IsMember({"smooth", "linear"}));
  app.add_option("--encoding", arguments.raster.encoding,
                 "How colour images hold heights; mapbox is Terrain-RGB")
      ->check(CLI::IsMember({"terrarium", "mapbox"}));
  AddCadOptions(app, arguments.cad);
  app.add_flag("--field", arguments.field.chosen,
               "Read a NetCDF file as a 3-D field, as a .npy or .raw file always is");
  AddFieldOptions(app, arguments.field);
}

void AddExport(Parser& parser) {
  auto [app, arguments] =
      parser.Add("export", "Write a model to a file",
                 "  batten export hills -o hills.tif\n"
                 "  batten export hills -o hills.pmtiles --image webp --tile-size 512\n"
                 "  batten export teapot -o teapot.batten\n"
                 "  batten export teapot -o teapot.step\n"
                 "  batten export teapot --format geomdl -o teapot.json",
                 RunExport);
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  app.add_option("-o,--output", arguments.output,
                 "A .batten, .json, .tif, .pmtiles, .mbtiles, .step, .igs, .dxf, .svg or .g2 file; "
                 "or a mesh, as from tessellate")
      ->required();
  app.add_option("--format", arguments.format, "The format (default: by the file's ending)")
      ->check(CLI::IsMember({"batten", "json", "geomdl", "tif", "pmtiles", "mbtiles", "step",
                             "iges", "dxf", "svg", "g2"}));
  app.add_option(
      "--tolerance", arguments.tolerance,
      "For CAD and drawing files, where they cannot be exact (default: 1e-5 of the diagonal)");
  app.add_option("--cell-size", arguments.cell_size,
                 "For .tif from a height surface, or from several grids: the side of a cell");
  AddRegion(app, arguments.region);
  AddTileOptions(app, arguments.tiles);
}

}  // namespace

void AddModelCommands(Parser& parser) {
  AddListings(parser);
  AddImport(parser);
  AddExport(parser);
}

}  // namespace batten::cli
