#include <cstdio>

#include <algorithm>
#include <string_view>
#include <vector>
#include "client/cli/completion.h"
#include "client/cli/grammar.h"

namespace batten::cli {
namespace {

// Option groups are subcommands without a name.
CommandGrammar GrammarOf(const CLI::App& app) {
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
    CommandGrammar command = GrammarOf(*inner);
    if (command.name.empty()) {
      std::ranges::move(command.options, std::back_inserter(grammar.options));
    } else {
      grammar.commands.push_back(std::move(command));
    }
  }
  return grammar;
}

void AddCompletion(Parser& parser) {
  const auto shell = std::make_shared<std::string>();
  parser
      .Add("completion", "Print a script that makes a shell complete commands, options and names",
           "  source <(batten completion bash)\n"
           "  source <(batten completion zsh)\n"
           "  batten completion fish | source",
           Command([&parser, shell](Invocation& /*invocation*/) {
             std::fputs(CompletionScript(GrammarOf(parser.root()), *shell).c_str(), stdout);
             return absl::OkStatus();
           }))
      .add_option("SHELL", *shell, "The shell")
      ->required()
      ->check(CLI::IsMember({"bash", "zsh", "fish"}));
}

void AddGlobals(CLI::App& app, GlobalArguments& globals) {
  app.set_version_flag("--version", "batten " BATTEN_VERSION);
  app.require_subcommand(1)->fallthrough();
  app.add_option("--server", globals.server, "Where the server listens")
      ->envname("BATTEN_SERVER")
      ->type_name("HOST:PORT")
      ->capture_default_str();
  app.add_flag("--local", globals.local, "Start a private server for this one command instead");
  app.add_option("--token", globals.token, "For a server that needs one")->envname("BATTEN_TOKEN");
  app.add_flag("--tls", globals.tls, "Connect by TLS")->envname("BATTEN_TLS");
  app.add_option("--ca-file", globals.ca_file, "The same, trusting these PEM certificates")
      ->envname("BATTEN_CA_FILE")
      ->type_name("FILE");
  app.add_option("--retries", globals.retries, "How often to try again while the server is away")
      ->capture_default_str();
  app.add_flag("--json", globals.json, "Print the result as proto3 JSON");
  app.add_flag("--strict", globals.strict, "Exit with 3 if a tolerance is missed or a face fails");
  app.add_option("--timeout", globals.timeout_seconds, "Give up on a call after this many seconds")
      ->check(CLI::Range(0.001, 1e7).description(""));
  app.footer(
      "Examples:\n"
      "  batten import dem.tif --name hills --max-error 1\n"
      "  batten tessellate teapot.bpt --tolerance 0.005 -o teapot.glb\n"
      "  batten fit survey.csv --name seabed --tolerance 0.5\n"
      "  batten eval --help");
}

int ParseAndRun(int argc, char** argv) {
  Parser parser;
  GlobalArguments globals;
  AddGlobals(parser.root(), globals);
  AddModelCommands(parser);
  AddGeometryCommands(parser);
  AddQueryCommands(parser);
  AddFitCommands(parser);
  AddEditCommands(parser);
  AddTerrainCommands(parser);
  AddMethodCommands(parser);
  AddMeshCommands(parser);
  AddAnalysisCommands(parser);
  AddCompletion(parser);
  std::vector<const char*> words(argv, argv + argc);
  const auto is = [](std::string_view word) {
    return [word](const char* other) { return word == other; };
  };
  // See AddConstruct.
  const auto end = std::ranges::find_if(words, is("--"));
  std::replace_if(std::find_if(words.begin(), end, is("construct")), end, is("-h"), "--help");
  try {
    parser.root().parse(argc, words.data());
  } catch (const CLI::ParseError& error) {
    return parser.root().exit(error) == 0 ? 0 : 2;
  }
  return Run(globals, parser.chosen());
}

}  // namespace
}  // namespace batten::cli

int main(int argc, char** argv) {
  try {
    return batten::cli::ParseAndRun(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "batten: %s\n", error.what());
    return 1;
  }
}
