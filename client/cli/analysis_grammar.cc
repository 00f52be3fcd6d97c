// The commands whose result is a table and a plot.

#include "client/cli/analysis_commands.h"
#include "client/cli/grammar.h"

namespace batten::cli {
namespace {

void AddToolpath(Parser& parser) {
  auto [app, arguments] =
      parser.Add("toolpath", "Check whether a five-axis machine can follow a path on a surface",
                 "  batten toolpath blade --v 0.5 --feed 2000 --radius 5 --lead 10 -o poses.csv "
                 "--plot speeds.svg\n"
                 "  batten toolpath part.step --patch 12 --path cut.csv --max-speed "
                 "XYZ=30000,AC=40 --travel A=-110:110",
                 RunToolpath);
  app.add_option("SURFACE", arguments.model, kModelHelp)->required();
  app.add_option("--patch,--face", arguments.patch, "The patch or CAD face, from 0");
  app.add_option("--path", arguments.path,
                 "A table of u,v or of x,y,z on the surface; or a model of a curve in u and v");
  app.add_option("--u", arguments.u, "Follow the line of this u")->excludes("--path");
  app.add_option("--v", arguments.v, "Follow the line of this v (default: the middle one)")
      ->excludes("--path")
      ->excludes("--u");
  app.add_option("--max-distance", arguments.max_distance,
                 "How far the path's points may be off the surface (default: 1e-3 of its size)");
  app.add_option("--feed", arguments.feed, "In model units a minute (default: 1000)");
  app.add_option("--radius", arguments.radius, "Of the tool (default: 0)");
  app.add_option("--corner-radius", arguments.corner_radius,
                 "0 for a flat end (default: the radius, for a ball)");
  app.add_option("--lead", arguments.lead, "Degrees by which the tool leans forwards");
  app.add_option("--lean", arguments.lean, "Degrees by which it leans to the left");
  app.add_flag("--flip", arguments.flip, "Cut from the other side");
  AddList(app, "--max-speed", arguments.max_speed,
          "As XYZ=5000,C=25, in units or turns a minute (default: AC=25)");
  AddList(app, "--max-acceleration", arguments.max_acceleration,
          "The same, in units or degrees a second squared");
  AddList(app, "--travel", arguments.travel, "As X=-300:300,A=-110:110, in units or degrees");
  AddList(app, "--pivot", arguments.pivot,
          "The part's point where the axes of A and C meet (default: 0,0,0)");
  AddList(app, "--tilt", arguments.tilt, "Mount the part turned by these degrees about x and y");
  app.add_option("--max-tilt", arguments.max_tilt,
                 "Search this many degrees for a tilt that cures the path (default: 45)");
  app.add_option("--samples", arguments.samples, "The fewest rows (default: 256)");
  app.add_option("--name", arguments.name,
                 "Store the surface that the tool's axis sweeps under this name");
  app.add_option("-o,--output", arguments.output,
                 "A .csv or .npy file of poses and axes, or - for CSV on standard output");
  app.add_option("--plot", arguments.plot, "A .svg plot of the axes");
}

void AddEntropy(Parser& parser) {
  auto [app, arguments] =
      parser.Add("entropy", "Find the entropy of points against a radius, to choose a resolution",
                 "  batten entropy tile.las --classes 2 -o entropy.csv --plot entropy.svg\n"
                 "  batten entropy scan --radii 0.1,0.2,0.4",
                 RunEntropy);
  app.add_option("POINTS", arguments.files,
                 "Tables, LAS files or a mesh, or the name of a stored mesh")
      ->required();
  AddList(app, "--radii", arguments.radii,
          "The radii (default: even steps, with more where it drops)");
  app.add_option("--max-radius", arguments.max_radius,
                 "The end of those steps (default: half the way to the 20th neighbour)");
  app.add_option("--max-points", arguments.max_points,
                 "Of more points, use this many around their middle (default: 2000)");
  app.add_option("--tolerance", arguments.tolerance, "The largest error, in bits (default: 0.001)");
  AddList(app, "--columns", arguments.columns,
          "The columns of the coordinates, by name or by number from 1");
  AddList(app, "--classes", arguments.classes, "For LAS: the classes to use, such as 2 for ground");
  app.add_option("--name", arguments.name, "Store the graph of entropy by radius under this name");
  app.add_option("-o,--output", arguments.output,
                 "A .csv or .npy table, or - for CSV on standard output");
  app.add_option("--plot", arguments.plot, "A .svg plot");
}

}  // namespace

void AddAnalysisCommands(Parser& parser) {
  AddToolpath(parser);
  AddEntropy(parser);
}

}  // namespace batten::cli
