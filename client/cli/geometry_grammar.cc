// The commands that evaluate, mesh and stream models.

#include "client/cli/grammar.h"
#include "client/cli/output_file.h"

namespace batten::cli {
namespace {

void AddEval(Parser& parser) {
  auto [app, arguments] =
      parser.Add("eval", "Evaluate a model on a grid or at points, or bound it over boxes",
                 "  batten eval teapot --patch 0 --grid 64x64 --derivatives 1 -o patch.npy\n"
                 "  batten eval hills --at points.csv --normal --curvature\n"
                 "  batten eval torus --box 0,0,0.1,0.2  # a guaranteed range",
                 RunEval);
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  app.add_option("--at", arguments.at,
                 "A CSV of u[,v[,w]], or of x,y for heights; - reads standard input");
  auto* grid = app.add_option("--grid", arguments.grid,
                              "Points along each parameter over the whole domain, as NUxNV");
  AddList(app, "--region", arguments.region, "Or over UMIN,VMIN,UMAX,VMAX")->needs(grid);
  app.add_option("--box", arguments.boxes,
                 "A guaranteed range over UMIN,VMIN,UMAX,VMAX; may be repeated")
      ->delimiter(',')
      ->allow_extra_args(false);
  app.add_option("--level", arguments.level, "For a dyadic spline: leave out finer levels");
  app.add_option("--patch", arguments.patch, "One patch, from 0 (default: each in turn)");
  app.add_option("--derivatives", arguments.derivatives, "Add derivatives up to this order");
  app.add_flag("--normal", arguments.normal, "Add the unit normal");
  app.add_flag("--curvature", arguments.curvature, "Add Gaussian, mean and principal curvatures");
  app.add_flag("--clamp", arguments.clamp, "Move parameters outside the domain to its edge");
  app.add_flag("--extrapolate", arguments.extrapolate,
               "Or continue a spline past its domain, along its tangents");
  app.add_flag("--mask-gaps", arguments.mask_gaps, "Give NaN where a fitted surface has no data");
  app.add_option("-o,--output", arguments.output,
                 "A .csv or .npy file (default: CSV on standard output)");
}

void AddTessellate(Parser& parser) {
  auto [app, arguments] =
      parser.Add("tessellate", "Mesh a model to within a tolerance",
                 "  batten tessellate teapot.bpt --tolerance 0.005 -o teapot.glb\n"
                 "  batten tessellate part.step --tolerance 0.05 -o part.glb\n"
                 "  batten tessellate teapot --angle 15 --max-triangles 20000 -o teapot.obj\n"
                 "  batten --local tessellate *.step -o meshes/ --format glb --up z",
                 RunTessellate);
  app.add_option("MODEL", arguments.models,
                 "A stored NAME or NAME@REVISION, or the files of one model; or for a folder, any "
                 "number of models, or folders of CAD files")
      ->required();
  app.add_option(
      "--tolerance", arguments.tolerance,
      "The largest distance from the model, in its units (default: 1e-3 of its diagonal)");
  app.add_option("--angle", arguments.angle,
                 "The largest turn of the normal across a triangle, in degrees");
  app.add_option("--max-triangles", arguments.max_triangles,
                 "Loosen the tolerances to keep within this many");
  app.add_flag("--prove", arguments.prove,
               "Prove a bound on the error, instead of measuring it by samples");
  app.add_option("-o,--output", arguments.output,
                 "A .glb, .obj, .stl, .ply or .3mf file, or a FOLDER/")
      ->required();
  app.add_option("--format", arguments.format,
                 "The format (default: by the file's ending, or glb in a folder)")
      ->check(CLI::IsMember({"glb", "obj", "stl", "ply", "3mf"}));
  app.add_option("--jobs", arguments.jobs,
                 "For a folder: files at a time (default: the processors, from 2 to 8)")
      ->check(CLI::Range(1, OutputFile::kMostAtOnce).description(""));
  app.add_option("--up", arguments.up, "The model's axis that a .glb turns to +Y")
      ->check(CLI::IsMember({"x", "y", "z"}));
  app.add_option("--max-edge", arguments.max_edge,
                 "For a CAD model: the longest side of a triangle");
  app.add_option("--min-angle", arguments.min_angle,
                 "For a CAD model: the least angle in a triangle, up to 30 degrees");
  app.add_flag("--mask-gaps", arguments.mask_gaps, "Leave out where a fitted surface has no data");
  AddRegion(app, arguments.region);
  app.add_option(
      "--levels", arguments.levels,
      "Also write coarser meshes, as NAME.lod1.glb and so on, each at 4 times the tolerance");
  app.add_flag_function(
      "--edges,!--no-edges", [&edges = arguments.edges](int64_t votes) { edges = votes > 0; },
      "Add a CAD model's edges as lines (default: only in a .glb)");
  app.add_flag("--compress", arguments.compress, "Compress a .glb by EXT_meshopt_compression");
  AddOwnAxes(app, arguments.own_axes);
  AddCadOptions(app, arguments.cad);
}

void AddStream(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "stream", "Fetch a dyadic spline coarse to fine, and print the error after each step",
      "  batten stream clay\n  batten stream clay --tolerance 0.01 -o rough.json", RunStream);
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  app.add_option("--tolerance", arguments.tolerance, "Stop once the error is within this");
  app.add_option("--max-details", arguments.max_details, "Stop after this many details");
  app.add_option("-o,--output", arguments.output, "Write what came as a .json model");
}

}  // namespace

void AddGeometryCommands(Parser& parser) {
  AddEval(parser);
  AddTessellate(parser);
  AddStream(parser);
}

}  // namespace batten::cli
