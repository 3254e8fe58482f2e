#include <fmt/format.h>

#include <algorithm>

#include "manuals.h"

namespace subsum::cli {
namespace {

bool takes_file(const Help::Option& option) {
  return option.value == "FILE" || option.value.ends_with(".subsum");
}

// Separated by spaces. Placeholders, which are in capitals, are left out.
std::string choices(const Help::Option& option) {
  std::vector<std::string_view> words;
  for (std::string_view rest = option.value; !rest.empty();) {
    const std::string_view word = rest.substr(0, rest.find('|'));
    if (word.front() >= 'a') words.push_back(word);
    rest.remove_prefix(std::min(word.size() + 1, rest.size()));
  }
  return fmt::format("{}", fmt::join(words, " "));
}

std::string option_names(const Help& verb) {
  std::string names;
  for (const Help::Option& option : verb.options)
    names += fmt::format("{}{}", names.empty() ? "" : " ", fmt::join(option.names, " "));
  return names;
}

std::string in_double_quotes(std::string_view text) { return '"' + escaped(text, "\\\"$`") + '"'; }

}  // namespace

std::string bash_completion(const Help& command) {
  std::string verbs;
  std::string cases;
  for (const Help& verb : command.verbs) {
    verbs += verb.name + " ";
    for (const Help::Option& option : verb.options) {
      if (option.value.empty()) continue;
      for (const std::string& name : option.names) {
        cases +=
            fmt::format("    '{} {} '*) {} ;;\n", verb.name, name,
                        takes_file(option) ? "return" : fmt::format("words='{}'", choices(option)));
      }
    }
    cases += fmt::format("    '{} '*' -') words='{}' ;;\n", verb.name, option_names(verb));
  }
  return fmt::format(R"(# Bash completion for subsum. Where it offers nothing, Bash offers files.
_subsum() {{
  local words before=$3
  # Bash splits --option=value at the equals sign.
  [[ $before == = ]] && before=${{COMP_WORDS[COMP_CWORD - 2]}}
  case "${{COMP_WORDS[1]}} $before ${{2:0:1}}" in
{}    *) ((COMP_CWORD > 1)) && return ;;
  esac
  ((COMP_CWORD == 1)) && words='{}{}'
  compopt +o default 2>/dev/null
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}}
complete -o default -F _subsum subsum
)",
                     cases, verbs, option_names(command));
}

std::string zsh_completion(const Help& command) {
  std::string verbs;
  std::string cases;
  for (const Help& verb : command.verbs) {
    verbs += fmt::format("  {}\n", in_double_quotes(verb.name + ":" + verb.summary));
    cases += fmt::format("  {})\n    _arguments \\\n", verb.name);
    for (const Help::Option& option : verb.options) {
      const std::string words = choices(option);
      const std::string value = option.value.empty()
                                    ? ""
                                    : fmt::format(":{}:{}", escaped(option.value, ":"),
                                                  takes_file(option) ? "_files"
                                                  : words.empty()    ? " "
                                                                     : "(" + words + ")");
      for (const std::string& name : option.names) {
        const char* const equals = !value.empty() && name.starts_with("--") ? "=" : "";
        cases += fmt::format("      {} \\\n",
                             in_double_quotes(fmt::format("*{}{}[{}]{}", name, equals,
                                                          escaped(option.text, "[]:\\"), value)));
      }
    }
    cases += "      '*:file:_files' ;;\n";
  }
  return fmt::format(R"(#compdef subsum
local -a verbs=(
{})
if ((CURRENT == 2)); then
  _describe verb verbs
  return
fi
shift words
((CURRENT--))
case $words[1] in
{}esac
)",
                     verbs, cases);
}

}  // namespace subsum::cli
