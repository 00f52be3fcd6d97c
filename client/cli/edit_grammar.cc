// The commands that change models, and follow their changes.

#include "client/cli/grammar.h"

namespace batten::cli {
namespace {

constexpr const char* kEtagHelp = "Fail unless the model still has this etag, as shown by info";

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

void AddEdit(Parser& parser) {
  auto [app, arguments] = parser.Add(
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
  app.add_option("--point", arguments.control_point, "Only this control point of the local, from 0")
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

void AddRollback(Parser& parser) {
  auto [app, arguments] = parser.Add("rollback", "Undo edits, by storing an earlier revision again",
                                     "  batten rollback sheet@1", RunRollback);
  app.add_option("NAME", arguments.name, "NAME@REVISION")->required();
  app.add_option("--etag", arguments.etag, kEtagHelp);
}

void AddWatch(Parser& parser) {
  auto [app, arguments] =
      parser.Add("watch", "Print each new revision of a model, and what it costs a viewer",
                 "  batten watch sheet\n  batten watch sheet --tolerance 0.001", RunWatch);
  app.add_option("NAME", arguments.name, "The model's name")->required();
  app.add_flag("--mesh", arguments.mesh, "Follow its mesh too; with --json, print the blocks");
  app.add_option("--tolerance", arguments.tolerance, "As --mesh, to this distance");
  app.add_option("--angle", arguments.angle, "As --mesh, to this angle in degrees");
  app.add_option("--count", arguments.count,
                 "Stop after this many revisions, the present one included");
}

}  // namespace

void AddEditCommands(Parser& parser) {
  AddEdit(parser);
  AddRollback(parser);
  AddWatch(parser);
}

}  // namespace batten::cli
