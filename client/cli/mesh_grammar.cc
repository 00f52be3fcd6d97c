// The commands that subdivide and smooth meshes, and make quads.

#include "client/cli/grammar.h"
#include "client/cli/mesh_commands.h"

namespace batten::cli {
namespace {

void AddSubdivide(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "subdivide", "Refine a triangle mesh towards a smooth surface",
      "  batten subdivide cage.obj --levels 3 -o smooth.glb\n"
      "  batten subdivide part.stl --scheme loop --crease-angle 30 --tolerance 0.01 --name fine",
      RunSubdivide);
  app.add_option("MESH", arguments.model, kModelHelp)->required();
  app.add_option("--name", arguments.name, kNameHelp);
  app.add_option("-o,--output", arguments.output, "A .glb, .obj, .stl or .ply file");
  app.add_option("--levels", arguments.levels,
                 "How often to cut each triangle into four (default: as the tolerance needs)");
  app.add_option("--tolerance", arguments.tolerance,
                 "The largest distance from the limit surface (default: 1e-3 of the diagonal)");
  app.add_option("--scheme", arguments.scheme,
                 "Sabin's, which reproduces cubics, or Loop's, which shrinks (default: cubic)")
      ->check(CLI::IsMember({"cubic", "loop"}));
  app.add_option("--crease-angle", arguments.crease_angle,
                 "Keep edges sharp whose triangles differ by over this many degrees");
}

void AddSmooth(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "smooth", "Smooth a mesh or a terrain",
      "  batten smooth scan.ply --sweeps 20 --method taubin --max-move 0.1 -o clean.ply\n"
      "  batten smooth dem.tif --sweeps 5 --name gentle",
      RunSmooth);
  app.add_option("MESH", arguments.model, kModelHelp)->required();
  app.add_option("--name", arguments.name, kNameHelp);
  app.add_option("-o,--output", arguments.output, "A .glb, .obj, .stl or .ply file");
  app.add_option("--sweeps", arguments.sweeps, "How many (default: 10)");
  app.add_option("--method", arguments.method, "Taubin's hardly shrinks (default: laplacian)")
      ->check(CLI::IsMember({"laplacian", "taubin"}));
  AddList(app, "--weights", arguments.weights, "W, or for Taubin's W,-V (default: 0.5, and -0.53)");
  app.add_option("--order", arguments.order, "Of the moves (default: simultaneous)")
      ->check(CLI::IsMember({"simultaneous", "permuted", "random"}));
  app.add_option("--seed", arguments.seed, "For the random orders");
  app.add_option("--border", arguments.border,
                 "It stays, is smoothed as a curve, or moves freely (default: fixed)")
      ->check(CLI::IsMember({"fixed", "curve", "free"}));
  AddList(app, "--fixed", arguments.fixed, "Vertices or cells that stay, counted from 0");
  app.add_option("--max-move", arguments.max_move,
                 "No vertex ends further than this from where it began");
}

void AddQuadmesh(Parser& parser) {
  auto [app, arguments] = parser.Add("quadmesh", "Fill a planar outline with quadrilaterals",
                                     "  batten quadmesh outline.csv -o quads.obj --plot quads.svg\n"
                                     "  batten quadmesh naca2412.dat --nurbs --name wing",
                                     RunQuadmesh);
  app.add_option("OUTLINE", arguments.outline,
                 "A table of x and y, an airfoil, or a model of closed curves")
      ->required();
  app.add_option("--name", arguments.name, kNameHelp);
  app.add_option("-o,--output", arguments.output, "A .obj file of quads");
  app.add_option("--plot", arguments.plot, "A .svg picture");
  app.add_flag("--nurbs", arguments.nurbs, "Store a NURBS patch for each block, not the mesh");
  app.add_option("--tolerance", arguments.tolerance,
                 "The border's largest distance from the outline (default: 1e-3 of the diagonal)");
  app.add_option("--levels", arguments.levels,
                 "How often to cut each block into four (default: as the tolerance needs)");
  app.add_option("--corner-angle", arguments.corner_angle,
                 "A turn of over this many degrees is a corner (default: 35)");
}

}  // namespace

void AddMeshCommands(Parser& parser) {
  AddSubdivide(parser);
  AddSmooth(parser);
  AddQuadmesh(parser);
}

}  // namespace batten::cli
