// The command line's grammar and help.

#include <CLI/CLI.hpp>
#include <map>
#include <memory>

#include "client/cli/commands.h"
#include "client/cli/completion.h"
#include "client/cli/run.h"

namespace batten::cli {
namespace {

constexpr const char* kModelHelp =
    "A stored NAME or NAME@REVISION, or a file to use just this once";
constexpr const char* kSewHelp =
    "The widest gap across which a file's loose faces are sewn, or 0 for none (default: 1e-4 of "
    "the diagonal, or what the file needs)";
constexpr const char* kEtagHelp = "Fail unless the model still has this etag, as shown by info";
constexpr const char* kNameHelp =
    "The name to store it under; an existing name gets a new revision";

// An option whose one argument is a list with commas.
template <typename T>
CLI::Option* AddList(CLI::App& app, const char* name, std::vector<T>& values, const char* help) {
  return app.add_option(name, values, help)->delimiter(',')->allow_extra_args(false);
}

CLI::Option* AddRegion(CLI::App& app, std::vector<double>& corners) {
  return AddList(app, "--region", corners, "Part of a terrain, as XMIN,YMIN,XMAX,YMAX in its CRS");
}

void AddVerticalDatum(CLI::App& app, std::string& datum) {
  app.add_option("--vertical-datum", datum,
                 "What heights are above (default: the ellipsoid if the CRS says so, else egm96)")
      ->check(CLI::IsMember({"egm96", "ellipsoid"}));
}

void AddBFunction(CLI::App& command, BFunctionArguments& function, const std::string& usual) {
  CLI::App& app =
      *command.add_option_group("B-function", "The step by which one local fades into the next");
  app.add_option("--b-function", function.kind, "Its kind (default: " + usual + ")")
      ->check(CLI::IsMember({"expo-rational", "logistic", "polynomial", "trigonometric"}));
  app.add_option("--alpha", function.alpha, "Expo-rational: from 0.1 to 100 (default: 1)");
  app.add_option("--beta", function.beta, "Expo-rational: larger is sharper (default: 1)");
  app.add_option("--gamma", function.gamma, "Expo-rational: skews the step (default: 1)");
  app.add_option("--lambda", function.lambda, "Expo-rational: where it is steepest (default: 0.5)");
  app.add_option("--order", function.order,
                 "Polynomial, trigonometric: derivatives that vanish at the ends (default: 2)");
}

void AddSpans(CLI::App& app, SpanArguments& spans) {
  app.add_option(
         "--span-rule", spans.rule,
         "Where a regression's spans end (default: residuals with --tolerance, else stages)")
      ->check(CLI::IsMember({"even", "stages", "residuals"}));
  app.add_option("--span-samples", spans.max_samples,
                 "The most samples in a regression's span (default: 256)");
}

void AddNurbsFit(CLI::App& command, NurbsFitArguments& nurbs) {
  CLI::App& app =
      *command.add_option_group("NURBS", "Instead of adding knots until the tolerance holds");
  app.add_flag("--interpolate", nurbs.interpolate, "Pass through every point");
  app.add_option("--ends", nurbs.ends, "Interpolate with this end condition (default: not-a-knot)")
      ->check(CLI::IsMember(
          {"clamped", "bessel", "natural", "quadratic", "not-a-knot", "closed", "multiple"}));
  AddList(app, "--start-derivatives", nurbs.start_derivatives,
          "For clamped ends: the tangent, then any higher ones");
  AddList(app, "--end-derivatives", nurbs.end_derivatives, "The same at the end");
  AddList(app, "--spans", nurbs.spans, "Fix the number of spans, as N or NU,NV");
  auto* u_knots = AddList(app, "--u-knots", nurbs.u_knots, "Or fix the inner knots along u or x");
  AddList(app, "--v-knots", nurbs.v_knots, "And along v or y")->needs(u_knots);
  app.add_option("--norm", nurbs.norm,
                 "With fixed spans: l1 resists outliers, and linf gives the least maximum")
      ->check(CLI::IsMember({"l2", "l1", "linf"}));
  app.add_flag("--weighted", nurbs.weighted,
               "With fixed spans: the last column weighs each point's squared error");
  app.add_flag("--rational", nurbs.rational,
               "With fixed spans: find weights for the control points too");
  app.add_flag("--keep-parameters", nurbs.keep_parameters,
               "Do not move a curve's knots and parameters to save control points");
  app.add_option("--row-length", nurbs.row_length,
                 "The points form a grid on a surface, in rows of this many");
}

void AddHeightFit(CLI::App& command, HeightFitArguments& heights) {
  CLI::App& site = *command.add_option_group("Ground", "For height surfaces");
  site.add_option("--crs", heights.crs,
                  "The CRS of x and y, to show it on maps (default: a LAS file's own)");
  AddVerticalDatum(site, heights.vertical_datum);
  site.add_option("--max-gap", heights.max_gap,
                  "Wider gaps have no data (default: about six times the points' spacing)");
  site.add_option("--cell-size", heights.cell_size,
                  "Its cells as a terrain or GeoTIFF (default: half the points' spacing)");
  CLI::App& lr = *command.add_option_group("LR", "For the lr method");
  lr.add_option("--solver", heights.solver,
                "One alone (default: least squares, then MBA on near misses)")
      ->check(CLI::IsMember({"least-squares", "mba"}));
  lr.add_flag("--one-function", heights.one_function,
              "Split one B-spline at a time, as Sabin does");
  lr.add_option("--smoothing", heights.smoothing,
                "The weight of bending against one point (default: 0.01)");
  lr.add_option("--tile-control-points", heights.tile_control_points, "The most to fit together");
  CLI::App& app = *command.add_option_group("Deconfliction",
                                            "Leaves out points that disagree with a better survey");
  auto* priorities =
      AddList(app, "--priorities", heights.priorities, "One for each file; higher is better");
  app.add_option("--max-offset", heights.max_offset,
                 "The difference that surveys may have (default: the tolerance)")
      ->needs(priorities);
  app.add_option("--min-share", heights.min_share,
                 "The share of a cell's points that must agree (default: 0.75)")
      ->needs(priorities);
  app.add_option("--cell-points", heights.cell_points, "The fewest points to compare (default: 8)")
      ->needs(priorities);
  app.add_option("--rejected", heights.rejected,
                 "Write the rejected points and the reasons to a CSV file")
      ->needs(priorities);
}

using Options = std::vector<CLI::Option*>;

// CLI11's own `needs` wants all of several options.
void RequireOneOf(CLI::App& command, const Options& options, const Options& actions) {
  for (CLI::Option* option : options) {
    option->each([&command, option, actions](const std::string& /*value*/) {
      if (std::ranges::any_of(actions,
                              [](const CLI::Option* action) { return action->count() > 0; }))
        return;
      throw CLI::ValidationError(option->get_name() + " does not apply to this " +
                                 command.get_name());
    });
  }
}

// `plain` are the actions for the other families.
void AddShaping(CLI::App& command, ShapingArguments& shaping, const Options& plain) {
  CLI::App& dyadic = *command.add_option_group(
      "Dyadic splines", "One of these; templates take --centre and --radius");
  auto* level = dyadic.add_option("--level", shaping.level,
                                  "With --at and --move: displace a B-spline of this level");
  auto* smooth = dyadic.add_option("--smooth", shaping.smooth,
                                   "Smooth to this level, which may have a fraction");
  auto* roughen = AddList(dyadic, "--roughen", shaping.roughen,
                          "Replace the detail of levels FROM,TO by random detail");
  auto* drag = AddList(dyadic, "--drag", shaping.drag, "Drag a template by X,Y,Z");
  Options templates = {drag};
  for (const auto& [stroke, help] :
       {std::pair<std::string, const char*>{"push", "Press a template in by this depth"},
        {"pull", "Draw a template out by this height"},
        {"hammer", "Smooth under a template, and press it in by this depth"},
        {"scrape", "Cut down to this depth below the smooth shape"}}) {
    templates.push_back(dyadic.add_option_function<double>(
        "--" + stroke, [&shaping, stroke](double depth) { shaping.depths[stroke] = depth; }, help));
  }
  CLI::App& terrain = *command.add_option_group(
      "Terrains", "One of these; lengths are on the ground, in height units");
  auto* flatten =
      terrain
          .add_option("--flatten", shaping.flatten, "Level an area at this height, or at its mean")
          ->type_name("HEIGHT|mean");
  auto* blur = terrain.add_option("--blur", shaping.blur, "Smooth an area over this width");
  auto* roughness = terrain.add_option("--add-roughness", shaping.roughness,
                                       "Add detail of about this height between the cells");
  Options framed = templates;
  framed.insert(framed.end(), {level, roughen});
  Options actions = framed;
  actions.insert(actions.end(), {smooth, flatten, blur, roughness});
  for (CLI::Option* action : actions) {
    action->each([&shaping](const std::string& /*value*/) { shaping.chosen = true; });
    for (const Options& others : {actions, plain}) {
      for (CLI::Option* other : others) {
        if (other != action && (action != level || other != plain[0]))
          other->each([action, other](const std::string& /*value*/) {
            if (action->count() > 0)
              throw CLI::ExcludesError(action->get_name(), other->get_name());
          });
      }
    }
  }

  CLI::App& app = *command.add_option_group("Settings for those");
  RequireOneOf(command,
               {AddList(app, "--region", shaping.region,
                        "The area, as XMIN,YMIN,XMAX,YMAX in parameters or the CRS"),
                AddList(app, "--polygon", shaping.polygon, "Or as the corners X,Y,X,Y,...")},
               {smooth, roughen, flatten, blur, roughness});
  RequireOneOf(command,
               {app.add_option("--feather", shaping.feather,
                               "The width over which it fades outside (default: four cells)")},
               {flatten, blur});
  app.add_option("--amplitude", shaping.amplitude,
                 "Random details of level L are within this times 2^-L")
      ->needs(roughen);
  RequireOneOf(command, {app.add_option("--seed", shaping.seed, "Chooses the random detail")},
               {roughen, roughness});
  app.add_option("--hurst", shaping.hurst, "Less is rougher (default: 0.8)")->needs(roughness);
  app.add_option("--levels", shaping.levels, "How many times it halves the cells (default: 6)")
      ->needs(roughness);
  RequireOneOf(
      command,
      {AddList(app, "--radius", shaping.radius, "A template's radius, as R or RU,RV"),
       AddList(app, "--to", shaping.end, "Makes it a stroke from --centre to here"),
       app.add_option("--shape", shaping.shape, "Its profile (default: smooth; flat for a hammer)")
           ->check(CLI::IsMember({"smooth", "corner", "flat"})),
       app.add_option("--formula", shaping.formula, "Or its height in x and y, from -1 to 1"),
       app.add_option("--tangent-level", shaping.tangent_level,
                      "Smooth the frames' tangents again, to this level")},
      templates);
  RequireOneOf(
      command,
      {app.add_option(
              "--basis", shaping.basis,
              "What the vector is in: local is tangents and normal, and carried turns with them")
           ->check(CLI::IsMember({"model", "local", "carried"}))},
      {level, drag});
  RequireOneOf(command,
               {app.add_option("--frame-level", shaping.frame_level,
                               "Take frames from the shape smoothed to this level"),
                app.add_option("--orient-details", shaping.orient_details,
                               "Turn detail finer than this level with the shape"),
                AddList(app, "--up", shaping.up,
                        "For curves in space: where left is seen from (default: 0,0,1)")},
               framed);
  app.add_option("--blend", shaping.blend, "The distance over which a scrape blends in")
      ->needs(templates.back());
}

// Takes "erbs" for "blending".
CLI::Validator FamilyAlias() {
  return CLI::Transformer(std::map<std::string, std::string>{{"erbs", "blending"}}).description("");
}

// Option groups are subcommands without a name.
CommandGrammar Describe(const CLI::App& app) {
  CommandGrammar grammar{app.get_name(), app.get_description()};
  for (const CLI::Option* option : app.get_options()) {
    OptionGrammar& added = grammar.options.emplace_back(
        OptionGrammar{option->get_lnames(), option->get_snames(), option->get_description(),
                      option->get_items_expected_max() > 0});
    if (option->get_positional()) added.positional = option->get_name();
    // CLI11 shows the members of a set only here, as "TEXT:{a,b}".
    const std::string type = option->get_type_name();
    if (const size_t open = type.find('{'); open != std::string::npos)
      added.choices = CLI::detail::split(type.substr(open + 1, type.find('}') - open - 1), ',');
  }
  for (const CLI::App* inner : app.get_subcommands({})) {
    CommandGrammar command = Describe(*inner);
    if (command.name.empty()) {
      std::ranges::move(command.options, std::back_inserter(grammar.options));
    } else {
      grammar.commands.push_back(std::move(command));
    }
  }
  return grammar;
}

class Parser {
 public:
  Parser() {
    app_.set_version_flag("--version", "batten " BATTEN_VERSION);
    app_.require_subcommand(1)->fallthrough();
    app_.add_option("--server", globals_.server, "Where the server listens")
        ->envname("BATTEN_SERVER")
        ->type_name("HOST:PORT")
        ->capture_default_str();
    app_.add_option("--token", globals_.token, "For a server that needs one")
        ->envname("BATTEN_TOKEN");
    app_.add_flag("--tls", globals_.tls, "Connect by TLS")->envname("BATTEN_TLS");
    app_.add_option("--ca-file", globals_.ca_file, "The same, trusting these PEM certificates")
        ->envname("BATTEN_CA_FILE")
        ->type_name("FILE");
    app_.add_option("--retries", globals_.retries,
                    "How often to try again while the server is away")
        ->capture_default_str();
    app_.add_flag("--json", globals_.json, "Print the result as proto3 JSON");
    app_.add_option("--timeout", globals_.timeout_seconds,
                    "Give up on a call after this many seconds")
        ->check(CLI::Range(0.001, 1e7).description(""));
    AddModelCommands();
    AddImport();
    AddExport();
    AddEval();
    AddTessellate();
    AddFit();
    AddRegress();
    AddConvert();
    AddEdit();
    AddRollback();
    AddWatch();
    AddFractal();
    AddStream();
    AddCompress();
    AddTerrain();
    AddStack();
    AddCompletion();
    app_.footer(
        "Examples:\n"
        "  batten import dem.tif --name hills --max-error 1\n"
        "  batten tessellate teapot.bpt --tolerance 0.005 -o teapot.glb\n"
        "  batten fit survey.csv --name seabed --tolerance 0.5\n"
        "  batten eval --help");
  }

  int ParseAndRun(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : 2;
    }
    return Run(globals_, chosen_);
  }

 private:
  CLI::App& Add(const char* name, const char* summary, const std::string& examples,
                Command command) {
    CLI::App& app = *app_.add_subcommand(name, summary);
    app.footer("Examples:\n" + examples);
    app.callback([this, command = std::move(command)] { chosen_ = command; });
    return app;
  }

  // Returns the subcommand, and the arguments that `run` will get.
  template <typename Arguments>
  std::pair<CLI::App&, Arguments&> Add(const char* name, const char* summary,
                                       const std::string& examples,
                                       absl::Status (*run)(Invocation&, const Arguments&)) {
    auto arguments = std::make_shared<Arguments>();
    return {Add(name, summary, examples,
                Command([=](Invocation& invocation) { return run(invocation, *arguments); })),
            *arguments};
  }

  void AddModelCommands() {
    Add("status", "Show the server's version and OpenCL device", "  batten status",
        Command(RunStatus));
    auto [list, names_only] =
        Add("list", "List the stored models", "  batten list --json", RunList);
    list.add_flag("--names", names_only, "Print only their names, a line each");
    auto [info, shown] = Add("info", "Describe a stored model",
                             "  batten info hills\n  batten info hills@1", RunInfo);
    info.add_option("NAME", shown, "NAME or NAME@REVISION")->required();
    auto [remove, removed] =
        Add("delete", "Remove a model and all its revisions", "  batten delete hills", RunDelete);
    remove.add_option("NAME", removed, "The model's name")->required();
  }

  void AddImport() {
    auto [app, arguments] =
        Add("import", "Store a model from spline files, a CAD file or elevation rasters",
            "  batten import teapot.bpt --name teapot\n"
            "  batten import gearbox.step --name gearbox\n"
            "  batten import N44W072.hgt N44W073.hgt --name hills --max-error 1\n"
            "  batten import marsh.asc --name marsh --crs EPSG:32618",
            RunImport);
    app.add_option("FILE", arguments.files,
                   ".json, .bpt, .g2, .obj, .batten, STEP, IGES, BREP, GeoTIFF, HGT, DTED, ASCII "
                   "grid, NetCDF, BAG or PNG")
        ->required();
    app.add_option("--name", arguments.name, kNameHelp)->required();
    app.add_option("--max-error", arguments.raster.max_error,
                   "The largest error at any cell, in height units (default: lossless for "
                   "integers, 1 cm for floats)");
    app.add_option("--crs", arguments.raster.crs,
                   "The raster's CRS, if it has none or a wrong one");
    app.add_option("--band", arguments.raster.band, "The band that holds heights, from 1");
    app.add_option("--variable", arguments.raster.variable,
                   "The NetCDF variable that holds heights");
    AddVerticalDatum(app, arguments.raster.vertical_datum);
    app.add_option("--sew", arguments.sew, kSewHelp);
  }

  void AddExport() {
    auto [app, arguments] = Add("export", "Write a model to a file",
                                "  batten export hills -o hills.tif\n"
                                "  batten export teapot -o teapot.batten\n"
                                "  batten export teapot --format geomdl -o teapot.json",
                                RunExport);
    app.add_option("MODEL", arguments.model, kModelHelp)->required();
    app.add_option("-o,--output", arguments.output, "A .batten, .json or .tif file")->required();
    app.add_option("--format", arguments.format, "The format (default: by the file's ending)")
        ->check(CLI::IsMember({"batten", "json", "geomdl", "tif"}));
    app.add_option("--cell-size", arguments.cell_size,
                   "For a height surface as .tif: the side of a cell");
    AddRegion(app, arguments.region);
  }

  void AddEval() {
    auto [app, arguments] =
        Add("eval", "Evaluate a model on a grid or at points, or bound it over boxes",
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
    app.add_flag("--mask-gaps", arguments.mask_gaps, "Give NaN where a fitted surface has no data");
    app.add_option("-o,--output", arguments.output,
                   "A .csv or .npy file (default: CSV on standard output)");
  }

  void AddTessellate() {
    auto [app, arguments] =
        Add("tessellate", "Mesh a model to within a tolerance",
            "  batten tessellate teapot.bpt --tolerance 0.005 -o teapot.glb\n"
            "  batten tessellate part.step --tolerance 0.05 -o part.glb\n"
            "  batten tessellate teapot --angle 15 --max-triangles 20000 -o teapot.obj",
            RunTessellate);
    app.add_option("MODEL", arguments.model, kModelHelp)->required();
    app.add_option(
        "--tolerance", arguments.tolerance,
        "The largest distance from the model, in its units (default: 1e-3 of its diagonal)");
    app.add_option("--angle", arguments.angle,
                   "The largest turn of the normal across a triangle, in degrees");
    app.add_option("--max-triangles", arguments.max_triangles,
                   "Loosen the tolerances to keep within this many");
    app.add_option("-o,--output", arguments.output, "A .glb, .obj, .stl or .ply file")->required();
    app.add_flag("--mask-gaps", arguments.mask_gaps,
                 "Leave out where a fitted surface has no data");
    AddRegion(app, arguments.region);
    app.add_option(
        "--levels", arguments.levels,
        "Also write coarser meshes, as NAME.lod1.glb and so on, each at 4 times the tolerance");
    app.add_flag_function(
        "--edges,!--no-edges", [&edges = arguments.edges](int64_t votes) { edges = votes > 0; },
        "Add a CAD model's edges as lines (default: only in a .glb)");
    app.add_flag("--compress", arguments.compress, "Compress a .glb by EXT_meshopt_compression");
    app.add_option("--sew", arguments.sew, kSewHelp);
  }

  void AddFit() {
    auto [app, arguments] =
        Add("fit", "Fit a curve or surface to points",
            "  batten fit survey.csv --name seabed --tolerance 0.5 --residuals residuals.csv\n"
            "  batten fit tile.las --name ground --classes 2\n"
            "  batten fit new.csv old.csv --name seabed --priorities 2,1 --crs EPSG:32618\n"
            "  batten fit track.csv --name track --shape curve --columns east,north,alt\n"
            "  batten fit loop.csv --name loop --interpolate --ends closed\n"
            "  batten fit noisy.csv --name robust --spans 8 --norm l1\n"
            "  batten fit --formula 'sin(x)*y' --domain 0,6,0,1 --name wave\n"
            "  batten fit outline.csv --name outline --method blending --partition curvature\n"
            "  batten fit jets.csv --name rose --method hermite --derivatives 2\n"
            "  batten fit survey.csv --name seabed --method tin\n"
            "  batten fit cage.obj --name smooth --method triangles",
            RunFit);
    app.add_option("FILE", arguments.files,
                   "Tables of x,y or x,y,z, airfoils or LAS; an OBJ, PLY or STL mesh; or a DEM");
    auto* function =
        app.add_option("--formula", arguments.formulas,
                       "Or a formula in x[,y], t or u,v; repeat it for each coordinate")
            ->allow_extra_args(false);
    AddList(app, "--domain", arguments.domain, "Its variables' ranges, as MIN,MAX[,MIN,MAX]")
        ->needs(function);
    AddList(app, "--classes", arguments.classes,
            "The LAS classes to use, such as 2 for ground (default: all)");
    app.add_option("--name", arguments.name, kNameHelp)->required();
    app.add_option(
        "--tolerance", arguments.tolerance,
        "The largest residual (default: 1e-3 of a curve's diagonal, 1e-2 of a surface's range)");
    app.add_option("--method", arguments.method,
                   "Least squares (lr, the default for heights; nurbs, for the rest; or blending); "
                   "Taylor locals; locals fitted alone; a smooth TIN; or ERBS triangles on a mesh")
        ->transform(FamilyAlias())
        ->check(CLI::IsMember(
            {"lr", "nurbs", "blending", "hermite", "regression", "tin", "triangles"}));
    app.add_option("--shape", arguments.shape,
                   "What to fit (default: a curve for two columns, else a height surface)")
        ->check(CLI::IsMember({"curve", "height-surface", "surface", "volume"}));
    AddList(app, "--columns", arguments.columns,
            "The columns for x,y[,z], by name or by number from 1");
    app.add_option("--degree", arguments.degree,
                   "The degree, up to 7 (default: 3 for NURBS, else mostly 2)");
    app.add_option("--max-control-points", arguments.max_control_points,
                   "Stop refining at this many");
    app.add_option("--parameterization", arguments.parameterization,
                   "For curves (default: x if it rises throughout, else chord-length)")
        ->check(CLI::IsMember({"uniform", "chord-length", "centripetal", "angular", "area", "x"}));
    app.add_flag("--affine-invariant", arguments.affine_invariant,
                 "Make the parameters independent of units and shear");
    AddHeightFit(app, arguments.heights);
    AddNurbsFit(app, arguments.nurbs);
    app.add_option("--residuals", arguments.residuals,
                   "Write each point's residual to a .csv or .npy file");
    CLI::App& blending =
        *app.add_option_group("Blending", "For the methods other than lr and nurbs");
    blending.add_option("--partition", arguments.partition, "Where the first knots go")
        ->check(CLI::IsMember({"uniform", "curvature", "inflexions", "buckets"}));
    blending.add_option("--knot-count", arguments.knots,
                        "How many to start from; without --tolerance none are added");
    blending.add_flag("--closed", arguments.closed,
                      "The curve returns from its last point to its first");
    blending.add_flag("--arcs", arguments.arcs, "Hermite curves: locals are circular arcs");
    blending.add_option("--derivatives", arguments.derivatives,
                        "Hermite: rows hold parameters, then what eval prints for this order");
    AddSpans(blending, arguments.spans);
    blending
        .add_option("--tin-weights", arguments.tin_weights,
                    "The TIN's variant (default: angle-ratio, which is smooth across edges)")
        ->check(CLI::IsMember({"angle-ratio", "barycentric"}));
    AddBFunction(app, arguments.function, "expo-rational; logistic for regression");
  }

  void AddRegress() {
    auto [app, arguments] = Add(
        "regress", "Fit a curve to samples as they arrive, and print each span once it is final",
        "  batten regress log.csv --name trend --tolerance 0.5\n"
        "  tail -n +1 -f sensor.csv | batten --json regress - --columns time,level",
        RunRegress);
    app.add_option("FILE", arguments.file,
                   "A CSV of a rising t and one to three values; - reads standard input")
        ->required();
    app.add_option("--name", arguments.name,
                   "Store the whole curve under this name when the samples end");
    app.add_option("--tolerance", arguments.tolerance,
                   "The largest residual (default: none, which smooths noise)");
    app.add_option("--degree", arguments.degree, "The degree of the locals (default: 3)");
    AddList(app, "--columns", arguments.columns,
            "The columns for t and the values, by name or by number from 1");
    AddSpans(app, arguments.spans);
    AddBFunction(app, arguments.function, "logistic");
  }

  void AddConvert() {
    auto [app, arguments] =
        Add("convert", "Copy a model into another spline family, to a tolerance",
            "  batten convert torus.json --to blending --tolerance 0.001 --name ring\n"
            "  batten convert sheet --to blending --knot-count 8 --name editable\n"
            "  batten convert ring --to nurbs --tolerance 0.001 --name plain\n"
            "  batten convert torus.json --to dyadic --tolerance 0.001 --name clay",
            RunConvert);
    app.add_option("MODEL", arguments.model, kModelHelp)->required();
    app.add_option("--name", arguments.name, kNameHelp)->required();
    app.add_option("--to", arguments.family, "The family (default: blending for NURBS, else nurbs)")
        ->transform(FamilyAlias())
        ->check(CLI::IsMember({"nurbs", "blending", "dyadic"}));
    app.add_option(
        "--tolerance", arguments.tolerance,
        "The largest distance from the model, in its units (default: 1e-3 of its diagonal)");
    app.add_option("--degree", arguments.degree, "The degree (default: 3, but 2 for locals)");
    app.add_option(
        "--knot-count", arguments.knots,
        "Evenly spaced knots to start from along each axis; without --tolerance none are added");
    app.add_flag("--arcs", arguments.arcs, "For curves: locals are circular arcs");
    AddBFunction(app, arguments.function, "expo-rational");
    CLI::App& dyadic = *app.add_option_group("Dyadic splines");
    dyadic
        .add_option("--method", arguments.method, "Bottom-up takes longer and keeps fewer numbers")
        ->check(CLI::IsMember({"top-down", "bottom-up"}));
    dyadic.add_option("--max-details", arguments.max_details,
                      "Keep at most this many details, bottom-up");
    dyadic.add_option("--filter-width", arguments.filter_width,
                      "The width k of the filters that make them");
  }

  void AddFractal() {
    auto [app, arguments] =
        Add("fractal", "Make endless terrain from a seed",
            "  batten fractal --name peaks --seed 7\n"
            "  batten fractal --name isle --region 500000,4000000,520000,4020000 --crs EPSG:32633",
            RunFractal);
    app.add_option("--name", arguments.name, kNameHelp)->required();
    app.add_option("--seed", arguments.seed, "The same seed gives the same terrain");
    AddList(app, "--region", arguments.region, "XMIN,YMIN,XMAX,YMAX")->capture_default_str();
    app.add_option("--crs", arguments.crs, "The CRS of x and y, to show it on maps");
    app.add_option("--height", arguments.height, "The height that it varies about")
        ->capture_default_str();
    app.add_option("--amplitude", arguments.amplitude, "The size of its widest hills")
        ->capture_default_str();
    app.add_option("--hurst", arguments.hurst, "Less is rougher (default: 0.8)");
    app.add_option("--last-level", arguments.last_level,
                   "Stop the detail here, so that it has slopes (default: never)");
    app.add_option("--degree", arguments.degree, "Of its B-splines")
        ->check(CLI::Range(1, 15))
        ->capture_default_str();
    app.add_flag("--periodic", arguments.periodic, "Make it tile");
  }

  void AddStream() {
    auto [app, arguments] =
        Add("stream", "Fetch a dyadic spline coarse to fine, and print the error after each step",
            "  batten stream clay\n  batten stream clay --tolerance 0.01 -o rough.json", RunStream);
    app.add_option("MODEL", arguments.model, kModelHelp)->required();
    app.add_option("--tolerance", arguments.tolerance, "Stop once the error is within this");
    app.add_option("--max-details", arguments.max_details, "Stop after this many details");
    app.add_option("-o,--output", arguments.output, "Write what came as a .json model");
  }

  void AddEdit() {
    auto [app, arguments] = Add(
        "edit", "Move, weigh or refine part of a model, sculpt a dyadic spline, or shape a terrain",
        "  batten edit sheet --at 2,3 --move 0,0,0.5 --turn 20 --axis 1,0,0\n"
        "  batten edit ball --at all,0 --move 0,0,-1  # a pole\n"
        "  batten edit teapot --patch 4 --at 1,2 --weight 3\n"
        "  batten edit sheet --insert-knot u=0.35 --etag 5d41402abc4b2a76b9719d91\n"
        "  batten edit clay --pull 0.3 --centre 0.2,0.5 --radius 0.1\n"
        "  batten edit hills --flatten mean --region=-71.31,44.26,-71.30,44.27",
        RunEdit);
    app.add_option("NAME", arguments.name, "The model's name")->required();
    app.add_option("--etag", arguments.etag, kEtagHelp);
    app.add_option("--patch", arguments.patch, "The patch, from 0");
    auto* at = AddList(app, "--at", arguments.index,
                       "A local's knots, a NURBS control point or a vertex: an index from 0, or "
                       "all, for each axis");
    app.add_option("--point", arguments.control_point,
                   "Only this control point of the local, from 0")
        ->needs(at);
    auto* move = AddList(app, "--move", arguments.translation, "Move it by X,Y,Z")->needs(at);
    auto* turn =
        app.add_option("--turn", arguments.angle, "Turn it, or a template, by this many degrees");
    AddList(app, "--axis", arguments.axis, "The direction to turn about (default: 0,0,1)")
        ->needs(turn);
    auto* scale = AddList(app, "--scale", arguments.scale, "Scale it by S or SX,SY,SZ")->needs(at);
    AddList(app, "--centre", arguments.centre,
            "The point to turn and scale about (default: the model's at the knot), or a template's "
            "centre");
    auto* weight = app.add_option("--weight", arguments.weight, "Set its weight")->needs(at);
    auto* insert = AddList(app, "--insert-knot", arguments.knots,
                           "Insert knots first, as u=VALUE, v=VALUE or w=VALUE");
    app.add_flag("--approximate", arguments.approximate,
                 "Give them plain Bezier locals, which changes the shape a little")
        ->needs(insert);
    app.add_option("--tolerance", arguments.tolerance,
                   "The largest such change for each knot, or the largest error of a template");
    AddShaping(app, arguments.shaping, {move, scale, weight, insert});
  }

  void AddRollback() {
    auto [app, arguments] = Add("rollback", "Undo edits, by storing an earlier revision again",
                                "  batten rollback sheet@1", RunRollback);
    app.add_option("NAME", arguments.name, "NAME@REVISION")->required();
    app.add_option("--etag", arguments.etag, kEtagHelp);
  }

  void AddWatch() {
    auto [app, arguments] =
        Add("watch", "Print each new revision of a model, and what it costs a viewer",
            "  batten watch sheet\n  batten watch sheet --tolerance 0.001", RunWatch);
    app.add_option("NAME", arguments.name, "The model's name")->required();
    app.add_flag("--mesh", arguments.mesh, "Follow its mesh too; with --json, print the blocks");
    app.add_option("--tolerance", arguments.tolerance, "As --mesh, to this distance");
    app.add_option("--angle", arguments.angle, "As --mesh, to this angle in degrees");
    app.add_option("--count", arguments.count,
                   "Stop after this many revisions, the present one included");
  }

  void AddCompress() {
    auto [app, arguments] =
        Add("compress", "Store a terrain, NURBS or a signal in fewer bytes",
            "  batten compress dem.tif --name small --rms-error 0.5\n"
            "  batten compress hull --name small --max-error 0.01\n"
            "  batten compress signal.csv --name small --snr 60 --wavelet best --parts 4\n"
            "  batten compress signal.csv --name small --max-details 100 --mask 1,4,6,4,1",
            RunCompress);
    app.add_option("MODEL", arguments.model, "A stored model, a model file, or a CSV of samples")
        ->required();
    app.add_option("--name", arguments.name, kNameHelp)->required();
    AddList(app, "--columns", arguments.columns,
            "The CSV's columns to use, by name or by number from 1");
    CLI::App& target = *app.add_option_group("Target")->require_option(1);
    target.add_option("--max-error", arguments.max_error, "The largest error, in model units");
    target.add_option("--rms-error", arguments.rms_error, "The root-mean-square error");
    target.add_option("--snr", arguments.snr_db, "The signal-to-noise ratio in decibels");
    target.add_option("--max-bytes", arguments.max_bytes, "The most bytes");
    target.add_option("--max-details", arguments.max_details, "The most wavelet details to keep");
    app.add_option("--method", arguments.method,
                   "Default: closed-loop for a terrain with --max-error, else wavelet")
        ->check(CLI::IsMember({"closed-loop", "wavelet", "blocks", "thb"}));
    app.add_option("--wavelet", arguments.wavelet,
                   "cdf97 (default), cdf53, haar, dbN, symN, coifN, biorN.M, dyadicN.K, or best");
    AddList(app, "--mask", arguments.mask, "A subdivision mask to use as the wavelet");
    app.add_option("--max-levels", arguments.levels, "The most levels of wavelets or THB");
    app.add_flag("--periodic", arguments.periodic, "Treat the data as periodic");
    app.add_option("--tau", arguments.tau,
                   "Shrink by Lorentz thresholding; -0.5 keeps the largest details");
    app.add_option("--parts", arguments.parts, "Cut a signal or curve into this many equal parts");
    AddList(app, "--part-starts", arguments.part_starts,
            "Or cut it before these samples, counted from 0");
    app.add_option("--alpha", arguments.alpha,
                   "For blocks: Dalmo's adjustable basis instead of the DCT");
    app.add_option("--coarse-spans", arguments.coarse_spans,
                   "For THB: the most spans along an axis at the first level (default: 4)");
  }

  void AddTerrain() {
    auto [app, arguments] =
        Add("terrain", "Take a region, a profile or map tiles from a terrain",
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
    app.add_option("--pixel-error", arguments.pixel_error,
                   "The largest error on the camera's screen")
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
    auto* tiles = app.add_option("--tiles", arguments.tiles, "Write a static tile folder")
                      ->type_name("DIR")
                      ->excludes(region, tolerance, camera, output, profile);
    app.add_option("--encoding", arguments.encoding, "The tiles' format (default: quantized-mesh)")
        ->check(CLI::IsMember({"quantized-mesh", "terrarium", "mapbox"}))
        ->needs(tiles);
    app.add_option("--base-url", arguments.base_url, "The URL that a folder of PNG tiles will have")
        ->needs(tiles);
    app.add_option("--max-zoom", arguments.max_zoom,
                   "The deepest zoom (default: enough for all detail)")
        ->needs(tiles);
  }

  void AddStack() {
    auto [app, arguments] = Add("stack", "Show several terrains on maps as one, finest on top",
                                "  batten stack region survey --name site", RunStack);
    app.add_option("MEMBER", arguments.members, "The names of stored terrains")->required();
    app.add_option("--name", arguments.name, kNameHelp)->required();
    app.add_option("--feather", arguments.feather,
                   "The width of the blend at a member's edge, in metres (default: by cell sizes)");
    app.add_option("--fill", arguments.fill, "The height above sea level where no member has data")
        ->capture_default_str();
  }

  void AddCompletion() {
    const auto shell = std::make_shared<std::string>();
    Add("completion", "Print a script that makes a shell complete commands, options and names",
        "  source <(batten completion bash)\n"
        "  source <(batten completion zsh)\n"
        "  batten completion fish | source",
        Command([this, shell](Invocation& /*invocation*/) {
          std::fputs(CompletionScript(Describe(app_), *shell).c_str(), stdout);
          return absl::OkStatus();
        }))
        .add_option("SHELL", *shell, "The shell")
        ->required()
        ->check(CLI::IsMember({"bash", "zsh", "fish"}));
  }

  CLI::App app_{"Works with spline models on a Batten server.", "batten"};
  GlobalArguments globals_;
  Command chosen_;
};

}  // namespace
}  // namespace batten::cli

int main(int argc, char** argv) {
  try {
    return batten::cli::Parser().ParseAndRun(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "batten: %s\n", error.what());
    return 1;
  }
}
