#include "client/cli/completion.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace batten::cli {
namespace {

constexpr const char* kBash = R"sh(_batten() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]}
  local command='' options='' words='' models='' word server=()
  for word in "${COMP_WORDS[@]:1:$((COMP_CWORD - 1))}"; do
    [[ -z $command && " @COMMANDS@ " == *" $word "* ]] && command=$word
  done
  # From the line, since bash splits HOST:PORT into three words.
  word=${COMP_LINE#*--server?}
  [[ $word != "$COMP_LINE" ]] && server=(--server "${word%% *}")
  case $command in
    '') words='@COMMANDS@' ;;
@CASES@  esac
  case "$command $previous" in
@VALUES@    *)
      if [[ $current == -* ]]; then
        words="$options @GLOBALS@"
      elif [[ -n $models ]]; then
        words=$(batten "${server[@]}" --timeout 1 list --names 2>/dev/null)
      fi
      ;;
  esac
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _batten batten
)sh";

bool TakesModels(const CommandGrammar& command) {
  return std::ranges::any_of(command.options, [](const OptionGrammar& option) {
    return option.positional == "NAME" || option.positional == "MODEL" ||
           option.positional == "MEMBER";
  });
}

std::vector<std::string> Spellings(const OptionGrammar& option) {
  std::vector<std::string> spellings;
  spellings.reserve(option.long_names.size() + option.short_names.size());
  for (const std::string& name : option.long_names) spellings.push_back("--" + name);
  for (const std::string& name : option.short_names) spellings.push_back("-" + name);
  return spellings;
}

// Returns the command's options, and adds a case to `values` for each that takes one.
std::string BashOptions(const CommandGrammar& command, const std::string& pattern,
                        std::string& values) {
  std::vector<std::string> all;
  for (const OptionGrammar& option : command.options) {
    const std::string choices = absl::StrJoin(option.choices, " ");
    if (!option.positional.empty() && !choices.empty())
      absl::StrAppendFormat(&values, "    %s' %s') words='%s' ;;\n", pattern, command.name,
                            choices);
    for (const std::string& spelling : Spellings(option)) {
      if (option.takes_value)
        absl::StrAppendFormat(&values, "    %s' %s') words='%s' ;;\n", pattern, spelling, choices);
      all.push_back(spelling);
    }
  }
  return absl::StrJoin(all, " ");
}

std::string BashScript(const CommandGrammar& program) {
  std::string values;
  const std::string globals = BashOptions(program, "*", values);
  std::vector<std::string> names;
  std::string cases;
  for (const CommandGrammar& command : program.commands) {
    names.push_back(command.name);
    absl::StrAppendFormat(&cases, "    %s) options='%s'%s ;;\n", command.name,
                          BashOptions(command, command.name, values),
                          TakesModels(command) ? " models=yes" : "");
  }
  return absl::StrReplaceAll(kBash, {{"@COMMANDS@", absl::StrJoin(names, " ")},
                                     {"@CASES@", cases},
                                     {"@VALUES@", values},
                                     {"@GLOBALS@", globals}});
}

std::string FishText(const std::string& text) {
  return "'" + absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"'", "\\'"}}) + "'";
}

void AddFishOptions(const CommandGrammar& command, const std::string& start, std::string& script) {
  for (const OptionGrammar& option : command.options) {
    if (!option.positional.empty() && option.choices.empty()) continue;
    script += start;
    for (const std::string& name : option.long_names) script += " -l " + name;
    for (const std::string& name : option.short_names) script += " -s " + name;
    if (option.takes_value && option.positional.empty()) script += " -r";
    if (!option.choices.empty()) script += " -f -a " + FishText(absl::StrJoin(option.choices, " "));
    script += " -d " + FishText(option.help) + "\n";
  }
}

std::string FishScript(const CommandGrammar& program) {
  std::string script;
  AddFishOptions(program, "complete -c batten", script);
  for (const CommandGrammar& command : program.commands) {
    absl::StrAppendFormat(&script, "complete -c batten -n __fish_use_subcommand -f -a %s -d %s\n",
                          command.name, FishText(command.help));
    const std::string start =
        absl::StrCat("complete -c batten -n '__fish_seen_subcommand_from ", command.name, "'");
    AddFishOptions(command, start, script);
    if (TakesModels(command))
      script += start + " -a '(batten --timeout 1 list --names 2>/dev/null)'\n";
  }
  return script;
}

}  // namespace

std::string CompletionScript(const CommandGrammar& program, const std::string& shell) {
  if (shell == "fish") return FishScript(program);
  const char* preamble =
      shell == "zsh" ? "(( $+functions[compdef] )) || { autoload -U compinit && compinit; }\n"
                       "autoload -U +X bashcompinit && bashcompinit\n"
                     : "";
  return preamble + BashScript(program);
}

}  // namespace batten::cli
