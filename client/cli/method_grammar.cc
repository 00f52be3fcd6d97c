// The commands of lattices, isosurfaces, constructions and seams.

#include "client/cli/grammar.h"
#include "client/cli/method_commands.h"

namespace batten::cli {
namespace {

constexpr const char* kMeshFileHelp = "A .glb, .obj, .stl or .ply file";

void AddLattice(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "lattice", "Fill a volume with a tile",
      "  batten lattice block --tile gyroid --counts 4x4x8 -o part.stl\n"
      "  batten lattice block --tile cell.json --counts 4x4x16 --name exact\n"
      "  batten lattice block --tile struts --counts 6 --thickness 0.1,0.4 --grade w -o graded.glb",
      RunLattice);
  app.add_option("VOLUME", arguments.volume, kModelHelp)->required();
  app.add_option(
         "--tile", arguments.tile,
         "A model in the unit cube; or struts, cross or gyroid, unless a model has that name")
      ->required();
  app.add_option("--counts", arguments.counts, "Tiles along u, v and w, as AxBxC")->required();
  app.add_flag("--per-span", arguments.per_span, "Put that many in each knot span");
  app.add_option("--name", arguments.name, kNameHelp);
  app.add_option("-o,--output", arguments.output, kMeshFileHelp);
  app.add_flag(
         "--exact", arguments.exact,
         "Fail unless the result can be exact NURBS (default: those if possible, else a mesh)")
      ->excludes(app.add_flag("--mesh", arguments.mesh, "Store a mesh, as with -o or --tolerance"));
  app.add_option("--tolerance", arguments.tolerance,
                 "The mesh's largest error (default: 1e-3 of the diagonal, or 1e-2 of a tile)");
  app.add_flag_function(
      "--caps,!--no-caps", [&caps = arguments.caps](int64_t votes) { caps = votes > 0; },
      "Close tiles where the volume ends, and only there (default: but for a model's exact form)");
  AddList(app, "--thickness", arguments.thickness,
          "Of a bar or wall, as a share of a tile; FROM,TO grades it");
  app.add_flag("--solid", arguments.solid,
               "Make struts or crosses of volumes, which can be filled in turn");
  app.add_option("--graded-tile", arguments.graded_tile, "Grade the tile towards this one");
  app.add_option("--grade", arguments.grade,
                 "From 0 to 1: a formula in x, y, z, or u, v, w from 0 to 1 (default: w)");
  app.add_flag("--loose", arguments.loose, "Accept a tile whose opposite faces do not match");
}

void AddIsosurface(Parser& parser) {
  auto [app, arguments] =
      parser.Add("isosurface", "Mesh a level set of a 3-D field, or find its curvatures",
                 "  batten isosurface density --value 0.5 --tolerance 0.01 -o skin.stl\n"
                 "  batten isosurface distance.npy --spacing 0.1 --curvature --name skin\n"
                 "  batten isosurface density --at points.csv --method stencil -o shapes.npy",
                 RunIsosurface);
  app.add_option("FIELD", arguments.model, kModelHelp)->required();
  app.add_option("--value", arguments.value,
                 "The level (default: 0 if the values have both signs, else their middle)");
  app.add_option("--tolerance", arguments.tolerance,
                 "The largest distance from the level set (default: 1e-3 of the diagonal)");
  app.add_option("--name", arguments.name, kNameHelp);
  app.add_option("-o,--output", arguments.output,
                 "A .glb, .obj, .stl or .ply file; with --at, a .csv or .npy file");
  app.add_option("--inside", arguments.inside,
                 "The solid's side (default: that with less of the boundary)")
      ->check(CLI::IsMember({"below", "above"}));
  app.add_flag("--open", arguments.open, "Leave out the caps where the domain cuts the solid");
  app.add_flag("--on-surface", arguments.on_surface,
               "Keep vertices on the level set, at about twice the triangles");
  app.add_flag("--curvature", arguments.curvature,
               "Give each vertex its curvatures and principal directions");
  app.add_option("--at", arguments.at,
                 "Give normals and curvatures at a CSV's x,y,z instead of a mesh");
  app.add_option("--method", arguments.method, "Where derivatives come from (default: spline)")
      ->check(CLI::IsMember({"spline", "stencil", "fit"}));
  app.add_option("--stencil", arguments.stencil,
                 "For stencil and fit: 3, 5 or 7 samples a side (default: 5)");
  app.add_option("--degree", arguments.degree, "For fit: from 2 to 4 (default: the highest)");
  app.add_option("--umbilic-share", arguments.umbilic_share,
                 "Curvatures this alike are an umbilic's (default: 0.01)");
  app.add_option("--variable", arguments.variable, "The NetCDF variable that holds the field");
  AddFieldOptions(app, arguments.field);
}

void AddConstruct(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "construct", "Make a translation or minimal surface, or sweep a model",
      "  batten construct translation arch rail --name roof\n"
      "  batten construct minimal --g s --h=\"-2*s^3/3\" --domain=-1,1,-1,1 --name enneper\n"
      "  batten construct extrude plan --vector 0,0,3 --name block\n"
      "  batten construct rule floor ceiling --name room\n"
      "  batten construct revolve section --axis 0,1,0 --angle 90 --name bend\n"
      "  batten construct thicken roof --thickness 0.2 --name slab",
      RunConstruct);
  app.add_option("CONSTRUCTION", arguments.construction, "What to make")
      ->required()
      ->check(CLI::IsMember({"translation", "minimal", "extrude", "rule", "revolve", "thicken"}));
  app.add_option("MODEL", arguments.models,
                 "Two for translation and rule, none for minimal, and otherwise one");
  app.add_option("--name", arguments.name, kNameHelp)->required();
  app.add_option(
      "--tolerance", arguments.tolerance,
      "For thickening, and for models that are not NURBS (default: 1e-5 of the diagonal)");
  app.add_option("--g", arguments.g, "For minimal: a rational function of s");
  // Since 2.4, CLI11 takes -h and --h for one name. main.cc spells the first out.
  app.set_help_flag("--help", "Print this help message and exit");
  app.add_option("--h", arguments.h, "For minimal: another");
  AddList(app, "--domain", arguments.domain, "For minimal: U0,U1,V0,V1 (default: -1,1,-1,1)");
  app.add_option("--offset", arguments.offset,
                 "For minimal: give the exact offset at this distance");
  AddList(app, "--vector", arguments.vector, "For extrude: X,Y,Z");
  AddList(app, "--axis", arguments.axis, "For revolve: the axis's direction (default: 0,0,1)");
  AddList(app, "--centre", arguments.centre, "For revolve: a point on it (default: 0,0,0)");
  app.add_option("--angle", arguments.angle, "For revolve: degrees (default: 360)");
  app.add_option("--thickness", arguments.thickness,
                 "For thicken: along the normal, or against it if negative");
  app.add_flag("--centred", arguments.centred, "For thicken: put half on each side");
}

// Where the command has a tolerance, degree and spans of its own, these start with "map-".
void AddMapOptions(CLI::App& app, const std::string& prefix, MapArguments& maps) {
  app.add_option("--max-gap", maps.max_gap,
                 "Sides this close form a seam (default: 1e-2 of the smallest patch)");
  app.add_option(prefix + "tolerance", maps.tolerance,
                 "The largest error of a seam's map, as a length (default: 1e-10 of the diagonal)");
  app.add_option(prefix + "degree", maps.degree, "The maps' degree (default: 3)");
  app.add_option(prefix + "spans", maps.spans, "Give each map this many equal spans");
}

void AddSeam(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "seam", "Find the edges that patches share, their gaps and their maps",
      "  batten seam plate\n  batten seam plate --integrand \"x*u2\" --name maps", RunSeam);
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  app.add_option("--name", arguments.name, "Store the maps under this name, a patch for each seam");
  AddMapOptions(app, "--", arguments.maps);
  app.add_option("--integrand", arguments.integrand,
                 "A formula in x, y, z, u1, v1, u2, v2 to integrate by length (default: 1)");
  app.add_option("--gauss-points", arguments.gauss_points, "On each piece of a seam (default: 8)");
}

void AddPoisson(Parser& parser) {
  auto [app, arguments] =
      parser.Add("poisson", "Solve -div(diffusion grad u) = source on planar patches",
                 "  batten poisson plate --source 1 --name sag\n"
                 "  batten poisson plate --boundary \"x*y\" --flux-where \"y < 0.01\" --tolerance "
                 "1e-4 --name heat",
                 RunPoisson);
  app.add_option("MODEL", arguments.model, kModelHelp)->required();
  app.add_option("--name", arguments.name, "Store the surface (x, y, u) under this name");
  app.add_option("--source", arguments.source,
                 "A formula in x and y (default: 1, or 0 if other data is given)");
  app.add_option("--boundary", arguments.boundary, "The value of u there (default: --exact, or 0)");
  app.add_option("--flux-where", arguments.flux_where,
                 "Edges at whose middle this is not 0 have a flux instead");
  app.add_option("--flux", arguments.flux,
                 "Diffusion times the outward derivative there (default: 0)");
  AddList(app, "--diffusion", arguments.diffusion,
          "One number, or one for each patch (default: 1)");
  app.add_option("--exact", arguments.exact, "The true solution, to measure the error against");
  app.add_option("--degree", arguments.degree, "Of the solution (default: 2)");
  app.add_option("--tolerance", arguments.tolerance,
                 "The largest error in u (default: 1e-3 of its range)");
  app.add_option("--max-unknowns", arguments.max_unknowns, "Stop refining here (default: 100,000)");
  app.add_option("--spans", arguments.spans,
                 "Use about this many along each side of a patch, and do not refine");
  app.add_option("--splitting", arguments.splitting, "Of integrals along seams (default: exact)")
      ->check(CLI::IsMember({"exact", "adaptive", "uniform"}));
  app.add_option("--pieces", arguments.pieces, "For uniform splitting (default: 10)");
  AddMapOptions(app, "--map-", arguments.maps);
}

}  // namespace

void AddFieldOptions(CLI::App& app, FieldArguments& field) {
  AddList(app, "--spacing", field.spacing,
          "Between a field's samples: H or HX,HY,HZ (default: the file's, or 1)");
  AddList(app, "--origin", field.origin,
          "The place of its first sample (default: the file's, or 0,0,0)");
  app.add_option("--units", field.units, "The unit of those lengths, such as mm");
  app.add_option("--shape", field.shape, "For raw data: the samples along x, y and z, as AxBxC");
  app.add_option("--type", field.type, "For raw data: a NumPy type, such as uint8, float32 or >i2");
  app.add_flag("--z-fastest", field.z_fastest, "For raw data: z varies fastest (default: x)");
}

void AddMethodCommands(Parser& parser) {
  AddLattice(parser);
  AddIsosurface(parser);
  AddConstruct(parser);
  AddSeam(parser);
  AddPoisson(parser);
}

}  // namespace batten::cli
