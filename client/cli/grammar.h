// What the parts of the command line's grammar share.

#ifndef CLIENT_CLI_GRAMMAR_H_
#define CLIENT_CLI_GRAMMAR_H_

#include <CLI/CLI.hpp>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/commands.h"
#include "client/cli/run.h"

namespace batten::cli {

inline constexpr const char* kModelHelp =
    "A stored NAME or NAME@REVISION, or a file to use just this once";
inline constexpr const char* kNameHelp =
    "The name to store it under; an existing name gets a new revision";

// An option whose one argument is a list with commas.
template <typename T>
CLI::Option* AddList(CLI::App& app, const char* name, std::vector<T>& values, const char* help) {
  return app.add_option(name, values, help)->delimiter(',')->allow_extra_args(false);
}

inline CLI::Option* AddRegion(CLI::App& app, std::vector<double>& corners) {
  return AddList(app, "--region", corners, "Part of a terrain, as XMIN,YMIN,XMAX,YMAX in its CRS");
}

inline void AddOwnAxes(CLI::App& app, bool& own_axes) {
  app.add_flag("--own-axes", own_axes,
               "Keep a terrain's axes and units in a .glb (default: +Y up, in metres)");
}

inline void AddCadOptions(CLI::App& app, CadArguments& cad) {
  app.add_option("--sew", cad.sew,
                 "The widest gap across which a file's loose faces are sewn, or 0 for none "
                 "(default: 1e-4 of the diagonal, or what the file needs)");
  app.add_option("--reader", cad.reader,
                 "Who reads a STEP file (default: Batten, and OCCT where that fails)")
      ->check(CLI::IsMember({"batten", "occt"}));
  app.add_option("--text-encoding", cad.text_encoding,
                 "Of a STEP file's names, such as GBK or CP932 (default: UTF-8, or a guess)");
  app.add_flag("--keep-hidden", cad.keep_hidden, "Keep the parts that a STEP file hides");
}

inline void AddVerticalDatum(CLI::App& app, std::string& datum) {
  app.add_option("--vertical-datum", datum,
                 "What heights are above (default: the ellipsoid if the CRS says so, else egm96)")
      ->check(CLI::IsMember({"egm96", "ellipsoid"}));
}

// What the user says of heights beats what their files do.
inline void AddHeightOptions(CLI::App& app, std::string& unit, std::optional<bool>& depths,
                             std::string& geoid) {
  app.add_option("--height-unit", unit,
                 "The unit of the values: m, ft, us-ft, cm and so on (default: what the file says, "
                 "else the CRS's)");
  app.add_flag_callback(
         "--depths", [&depths] { depths = true; },
         "The values are depths, and become negative heights")
      ->excludes(app.add_flag_callback(
          "--no-depths", [&depths] { depths = false; },
          "They are heights, whatever the file says"));
  app.add_option(
      "--geoid", geoid,
      "Sea level above the ellipsoid: one of PROJ's grid files, or metres (default: EGM96)");
}

// Returns the options, for a command that takes them only with another.
inline std::vector<CLI::Option*> AddTileOptions(CLI::App& app, TileArguments& tiles) {
  return {
      app.add_option("--encoding", tiles.encoding,
                     "What tiles hold (default: quantized-mesh in a folder, else terrarium)")
          ->check(
              CLI::IsMember({"quantized-mesh", "terrarium", "mapbox", "hillshade", "contours"})),
      app.add_option("--image", tiles.image, "The tiles' image format (default: png)")
          ->check(CLI::IsMember({"png", "webp"})),
      app.add_option("--tile-size", tiles.size, "Pixels along a tile's side (default: 256)")
          ->check(CLI::IsMember({256, 512})),
      app.add_option("--interval", tiles.interval, "Metres between contours (default: by zoom)"),
      app.add_option("--max-zoom", tiles.max_zoom,
                     "The deepest zoom (default: enough for all detail)")};
}

class Parser {
 public:
  CLI::App& root() { return app_; }
  // After parsing.
  const Command& chosen() const { return chosen_; }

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

 private:
  CLI::App app_{"Works with spline models on a Batten server.", "batten"};
  Command chosen_;
};

void AddModelCommands(Parser& parser);
void AddGeometryCommands(Parser& parser);
void AddFitCommands(Parser& parser);
void AddEditCommands(Parser& parser);
void AddTerrainCommands(Parser& parser);
void AddMethodCommands(Parser& parser);
void AddMeshCommands(Parser& parser);
void AddAnalysisCommands(Parser& parser);
void AddQueryCommands(Parser& parser);
void AddFieldOptions(CLI::App& app, FieldArguments& field);

}  // namespace batten::cli

#endif  // CLIENT_CLI_GRAMMAR_H_
