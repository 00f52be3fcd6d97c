// The commands that ask about geometry.

#include "client/cli/grammar.h"
#include "client/cli/query_commands.h"

namespace batten::cli {
namespace {

void AddQuery(CLI::App& app, QueryArguments& arguments, const char* tolerance, const char* output) {
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  app.add_option("--tolerance", arguments.tolerance, tolerance);
  app.add_flag("--mask-gaps", arguments.mask_gaps,
               "Leave out where a fitted height surface has no data");
  app.add_option("-o,--output", arguments.output, output);
}

void AddMeasure(Parser& parser) {
  auto [app, arguments] =
      parser.Add("measure", "Find a model's length, area, volume, centroid, inertia and box",
                 "  batten measure bracket.step --density 2700\n"
                 "  batten measure gearbox --faces --json\n"
                 "  batten measure rail --spacing 0.6 -o sleepers.csv",
                 RunMeasure);
  AddQuery(app, arguments,
           "The error allowed, as a share of each figure (default: 1e-6; for terrain 1e-4)",
           "A .csv or .npy file of the points along curves, or else of the faces or parts");
  app.add_flag("--faces", arguments.faces, "Measure each face or patch too");
  app.add_option("--density", arguments.density, "In kg per cubic metre, to get the mass");
  app.add_option("--count", arguments.count,
                 "Place this many points at equal lengths along each curve");
  app.add_option("--spacing", arguments.spacing, "Or place them this far apart")
      ->excludes("--count");
}

void AddClosest(Parser& parser) {
  auto [app, arguments] =
      parser.Add("closest", "Find the nearest points of a model, and how far a scan lies from it",
                 "  batten closest bracket --at 10,0,5\n"
                 "  batten closest bracket --at scan.ply --units m --limit 0.1 -o deviation.ply\n"
                 "  batten closest hills --at survey.laz --classes 2 --sign side --report",
                 RunClosest);
  AddQuery(app, arguments, "How far a distance may be off (default: 1e-6 of the diagonal)",
           "A .csv or .npy file of the answers, or a .ply of the points coloured by distance "
           "(default: CSV on standard output)");
  app.add_option("--at", arguments.at,
                 "Tables, a .npy array, LAS files or a PLY; or one point as X,Y,Z")
      ->required()
      ->allow_extra_args(false);
  AddList(app, "--columns", arguments.columns,
          "The columns of the coordinates, by name or by number from 1");
  AddList(app, "--classes", arguments.classes, "For LAS: the classes to use, such as 2 for ground");
  app.add_flag("--skip-missing", arguments.skip_missing, "Leave out rows that lack a value");
  app.add_option("--units", arguments.units, "Those of the points, if not the model's");
  app.add_option("--sign", arguments.sign,
                 "None, or negative behind an open surface too (default: negative within a solid)")
      ->check(CLI::IsMember({"none", "side"}));
  app.add_option("--max-distance", arguments.max_distance, "Points that are further get NaN");
  app.add_option("--limit", arguments.limit,
                 "Count the points within this distance, and end the colours there");
  app.add_flag("--report", arguments.report, "Print only the report")->excludes("--output");
}

void AddRaycast(Parser& parser) {
  auto [app, arguments] =
      parser.Add("raycast", "Find where rays hit a model, or what is in sight",
                 "  batten raycast bracket --rays 0,0,100,0,0,-1 --all\n"
                 "  batten raycast bracket --rays rays.npy -o hits.npy\n"
                 "  batten raycast hills --rays masts.csv --segments --refraction 0.13",
                 RunRaycast);
  AddQuery(app, arguments, "How far a hit may be from the model (default: 1e-6 of the diagonal)",
           "A .csv or .npy file of the hits (default: CSV on standard output)");
  app.add_option("--rays", arguments.rays,
                 "A table or .npy array of x,y,z,dx,dy,dz; or one ray as those six numbers")
      ->required();
  app.add_flag("--all", arguments.all, "A row for every hit, with its ray's index last");
  app.add_flag("--segments", arguments.segments,
               "Each row ends with a target, which is in sight if the ray misses");
  app.add_option("--min-distance", arguments.min_distance, "Nearer hits do not count");
  app.add_option("--max-distance", arguments.max_distance, "Nor do further ones");
  app.add_option(
      "--refraction", arguments.refraction,
      "Curve the Earth, less this share for the bending of light; usually 0.13 (default: flat)");
}

void AddSection(Parser& parser) {
  auto [app, arguments] =
      parser.Add("section", "Cut a model with planes, draw contours, or find where curves cross",
                 "  batten section bracket --plane 0,0,1,-5 -o cut.dxf\n"
                 "  batten section hull --plane 1,0,0,0 --count 20 --splines -o frames.svg\n"
                 "  batten section hills --interval 20 -o contours.geojson\n"
                 "  batten section road --with river",
                 RunSection);
  AddQuery(
      app, arguments,
      "How far the curves may be off (default: 1e-5 of the diagonal; for terrain 1/20 of a cell)",
      "A .dxf, .svg or .geojson file, or a .csv or .npy table of points");
  AddList(app, "--plane", arguments.plane,
          "A,B,C,D of the plane Ax + By + Cz + D = 0 (default: z = 0)");
  AddList(app, "--levels", arguments.levels, "Cut at these distances from it; by default, heights");
  app.add_option("--interval", arguments.interval, "Or at every multiple of this");
  app.add_option("--count", arguments.count, "Or through the middles of this many layers");
  app.add_flag("--splines", arguments.splines, "Give cubic splines in place of polylines");
  app.add_flag("--keep-crs", arguments.keep_crs,
               "Write GeoJSON in the model's CRS, not in degrees");
  app.add_flag("--crossings", arguments.crossings,
               "Find where the model's curves cross each other");
  app.add_option("--with", arguments.other, "Or where they cross this model's");
  app.add_option("--name", arguments.name, "Store the curves under this name");
}

void AddCompare(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "compare", "Find how far apart two models are, or the cut and fill between two grounds",
      "  batten compare bracket bracket.stl\n"
      "  batten compare hills@1 hills --polygon 0,0,90,0,90,60,0,70 --name change",
      RunCompare);
  app.add_option("A", arguments.first, kModelHelp)->required();
  app.add_option("B", arguments.second, "Another; for ground, the later one")->required();
  app.add_option("--tolerance", arguments.tolerance,
                 "How far the distances may be off (default: 1e-3 of them)");
  AddRegion(app, arguments.region);
  AddList(app, "--polygon", arguments.polygon, "Or as the corners X,Y,X,Y,...")
      ->excludes("--region");
  app.add_option("--name", arguments.name, "Store B's heights less A's under this name");
  app.add_flag("--in-space", arguments.in_space,
               "Compare two grounds by nearest points, not by heights");
}

}  // namespace

void AddQueryCommands(Parser& parser) {
  AddMeasure(parser);
  AddClosest(parser);
  AddRaycast(parser);
  AddSection(parser);
  AddCompare(parser);
}

}  // namespace batten::cli
