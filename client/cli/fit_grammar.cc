// The commands that make splines.

#include "client/cli/grammar.h"

namespace batten::cli {
namespace {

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
  app.add_flag("--weighted", nurbs.weighted, "The last column weighs each point's squared error");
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
  AddHeightOptions(site, heights.height_unit, heights.depths, heights.geoid);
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
}

void AddFitRules(CLI::App& command, FitRuleArguments& rules) {
  CLI::App& app = *command.add_option_group("Noise and shape", "None of these needs spans");
  app.add_flag("--denoise", rules.denoise, "Fit the smooth shape behind noisy points");
  app.add_option("--noise", rules.noise,
                 "Denoise, for noise of this standard deviation (default: estimated)");
  app.add_flag("--robust", rules.robust, "Leave out outliers, and list them");
  app.add_flag("--monotone", rules.monotone, "A graph never falls, or never rises");
  AddList(app, "--bounds", rules.bounds, "Values keep to MIN,MAX; either may be inf or -inf")
      ->expected(2);
  app.add_flag("--closed", rules.closed, "The curve returns from its last point to its first");
  app.add_flag("--corners", rules.corners,
               "The curve keeps a corner where the points turn sharply");
  app.add_option("--corner-angle", rules.corner_angle,
                 "Keep corners of over this many degrees (default: 30)");
  app.add_flag("--unordered", rules.unordered, "The points of a curve are in no order");
  app.add_flag("--skip-check", rules.skip_check, "Do not check the fit between its points");
}

void AddTableOptions(CLI::App& command, TableArguments& table) {
  CLI::App& app = *command.add_option_group("Tables");
  app.add_flag("--skip-missing", table.skip_missing,
               "Leave out rows with an empty or NA cell, and count them");
  app.add_option("--decimal-mark", table.decimal_mark, "Where numbers such as 1.074 leave doubt")
      ->check(CLI::IsMember({"point", "comma"}));
  app.add_option("--date-order", table.date_order, "Where dates such as 01/02/2024 leave doubt")
      ->check(CLI::IsMember({"day-first", "month-first"}));
  app.add_option("--sheet", table.sheet, "A workbook's sheet (default: the first with numbers)");
}

// Takes "erbs" for "blending".
CLI::Validator FamilyAlias() {
  return CLI::Transformer(std::map<std::string, std::string>{{"erbs", "blending"}}).description("");
}

void AddFit(Parser& parser) {
  auto [app, arguments] =
      parser.Add("fit", "Fit a curve or surface to points",
                 "  batten fit survey.csv --name seabed --tolerance 0.5 --residuals residuals.csv\n"
                 "  batten fit tile.las --name ground --classes 2\n"
                 "  batten fit new.csv old.csv --name seabed --priorities 2,1 --crs EPSG:32618\n"
                 "  batten fit track.csv --name track --shape curve --columns east,north,alt\n"
                 "  batten fit outline.csv --name loop --tolerance 0.01 --closed --corners\n"
                 "  batten fit log.xlsx --name trend --denoise --robust --skip-missing\n"
                 "  batten fit scan.ply --name panel --shape surface --tolerance 0.05\n"
                 "  batten fit --formula 'sin(x)*y' --domain 0,6,0,1 --name wave\n"
                 "  batten fit outline.csv --name outline --method blending --partition curvature\n"
                 "  batten fit jets.csv --name rose --method hermite --derivatives 2\n"
                 "  batten fit survey.csv --name seabed --method tin\n"
                 "  batten fit cage.obj --name smooth --method triangles",
                 RunFit);
  app.add_option(
      "FILE", arguments.files,
      "Tables of x,y or x,y,z, workbooks, airfoils or LAS; an OBJ, PLY or STL mesh; or a DEM");
  app.add_option("--formula", arguments.formulas,
                 "Or a formula in x[,y], t or u,v; repeat it for each coordinate")
      ->allow_extra_args(false);
  AddList(app, "--domain", arguments.domain,
          "Its variables' ranges, as MIN,MAX[,MIN,MAX]; or an exponential sum's, to extrapolate");
  AddList(app, "--classes", arguments.classes,
          "The LAS classes to use, such as 2 for ground (default: all but noise)");
  app.add_option("--name", arguments.name, kNameHelp)->required();
  app.add_option(
      "--tolerance", arguments.tolerance,
      "The largest residual (default: 1e-3 of a curve's size, 1e-2 of the range of heights)");
  app.add_option("--method", arguments.method,
                 "Least squares (lr, the default for heights; nurbs, for the rest; or blending); "
                 "Taylor locals; locals fitted alone; a smooth TIN; ERBS triangles on a mesh; or a "
                 "sum of exponentials")
      ->transform(FamilyAlias())
      ->check(CLI::IsMember(
          {"lr", "nurbs", "blending", "hermite", "regression", "tin", "triangles", "exponential"}));
  app.add_option("--rank", arguments.rank,
                 "For exponential: its roots, with their multiplicities (default: by the noise)");
  app.add_option("--shape", arguments.shape,
                 "What to fit (default: a curve for two columns, else a height surface)")
      ->check(CLI::IsMember({"curve", "height-surface", "surface", "volume", "track"}));
  AddList(app, "--columns", arguments.columns,
          "The columns for x,y[,z], by name or by number from 1; or PNEZD or PENZD");
  app.add_option("--degree", arguments.degree,
                 "The degree, up to 7 (default: 3 for NURBS, else mostly 2)");
  app.add_option("--max-control-points", arguments.max_control_points,
                 "Stop refining at this many");
  app.add_option("--parameterization", arguments.parameterization,
                 "For curves (default: x if they can be a graph, else chord-length)")
      ->check(CLI::IsMember({"uniform", "chord-length", "centripetal", "angular", "area", "x"}));
  app.add_flag("--affine-invariant", arguments.affine_invariant,
               "Make the parameters independent of units and shear");
  AddFitRules(app, arguments.rules);
  AddTableOptions(app, arguments.table);
  AddHeightFit(app, arguments.heights);
  AddNurbsFit(app, arguments.nurbs);
  app.add_option("--residuals", arguments.residuals,
                 "Write each point's residual to a .csv or .npy file");
  app.add_option("--rejected", arguments.rejected,
                 "Write the points that --robust or --priorities left out to a CSV file");
  CLI::App& blending = *app.add_option_group("Blending", "For the methods other than lr and nurbs");
  blending.add_option("--partition", arguments.partition, "Where the first knots go")
      ->check(CLI::IsMember({"uniform", "curvature", "inflexions", "buckets"}));
  blending.add_option("--knot-count", arguments.knots,
                      "How many to start from; without --tolerance none are added");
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

void AddRegress(Parser& parser) {
  auto [app, arguments] = parser.Add(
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

void AddConvert(Parser& parser) {
  auto [app, arguments] =
      parser.Add("convert", "Copy a model into another spline family, to a tolerance",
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
  dyadic.add_option("--method", arguments.method, "Bottom-up takes longer and keeps fewer numbers")
      ->check(CLI::IsMember({"top-down", "bottom-up"}));
  dyadic.add_option("--max-details", arguments.max_details,
                    "Keep at most this many details, bottom-up");
  dyadic.add_option("--filter-width", arguments.filter_width,
                    "The width k of the filters that make them");
}

void AddFractal(Parser& parser) {
  auto [app, arguments] = parser.Add(
      "fractal", "Make endless terrain from a seed",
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

void AddCompress(Parser& parser) {
  auto [app, arguments] =
      parser.Add("compress", "Store a terrain, NURBS or a signal in fewer bytes",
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

}  // namespace

void AddFitCommands(Parser& parser) {
  AddFit(parser);
  AddRegress(parser);
  AddConvert(parser);
  AddFractal(parser);
  AddCompress(parser);
}

}  // namespace batten::cli
