#ifndef CLIENT_CLI_COMPLETION_H_
#define CLIENT_CLI_COMPLETION_H_

#include <string>
#include <vector>

namespace batten::cli {

struct OptionGrammar {
  // Without their dashes.
  std::vector<std::string> long_names;
  std::vector<std::string> short_names;
  std::string help;
  bool takes_value = false;
  // Such as "MODEL". Empty for an option with dashes.
  std::string positional;
  std::vector<std::string> choices;
};

struct CommandGrammar {
  std::string name;
  std::string help;
  std::vector<OptionGrammar> options;
  std::vector<CommandGrammar> commands;
};

// `shell` is "bash", "zsh" or "fish". The script asks the server for the names of models.
std::string CompletionScript(const CommandGrammar& program, const std::string& shell);

}  // namespace batten::cli

#endif  // CLIENT_CLI_COMPLETION_H_
