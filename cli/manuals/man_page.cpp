#include <fmt/format.h>

#include "manuals.h"

namespace subsum::cli {
namespace {

// One line of text, with nothing in it that roff would act on or turn into another character.
std::string line(std::string_view text) {
  std::string roff = "\\&";
  for (const char letter : text) {
    roff += letter == '\\'   ? "\\e"
            : letter == '-'  ? "\\-"
            : letter == '\'' ? "\\(aq"
                             : std::string(1, letter);
  }
  return roff + '\n';
}

std::string entries(std::span<const Help::Option> options) {
  std::string roff;
  for (const Help::Option& option : options) {
    if (option.names.back() == "--help") continue;
    roff += ".TP\n.B\n" + line(fmt::format("{} {}", fmt::join(option.names, ", "), option.value)) +
            line(option.text);
  }
  return roff;
}

std::string footer(std::string_view text) {
  constexpr std::string_view kHeading = "Examples:\n";
  const std::size_t heading = text.find(kHeading);
  std::string roff = heading == 0 ? "" : ".PP\n" + line(text.substr(0, text.find('\n')));
  roff += ".PP\nExamples:\n.PP\n.EX\n";
  for (text.remove_prefix(heading + kHeading.size()); !text.empty();) {
    const std::string_view example = text.substr(0, text.find('\n'));
    roff += line(example);
    text.remove_prefix(std::min(example.size() + 1, text.size()));
  }
  return roff + ".EE\n";
}

}  // namespace

std::string man_page(const Help& command) {
  std::string roff = ".nr HY 0\n.TH SUBSUM 1 \"\" \"subsum " SUBSUM_VERSION "\"\n.ad l\n.SH NAME\n";
  roff += "subsum \\- sketch event rows, and estimate filtered sums with intervals\n.SH SYNOPSIS\n";
  for (const Help& verb : command.verbs) {
    std::string usage = fmt::format("subsum {} [OPTION...]", verb.name);
    for (const Help::Option& argument : verb.arguments) usage += " " + argument.names.front();
    roff += line(usage) + ".br\n";
  }
  roff += ".SH DESCRIPTION\n" + line(command.summary) +
          "Results go to standard output, and progress and notes to standard error.\n" +
          footer(command.footer);
  for (const Help& verb : command.verbs) {
    roff += fmt::format(".SH \"subsum {}\"\n", escaped(verb.name, "-")) + line(verb.summary + ".") +
            entries(verb.arguments) + entries(verb.options) + footer(verb.footer);
  }
  return roff +
         ".SH \"EXIT STATUS\"\n0 on success, 2 for a wrong call, and 1 for any other failure.\n";
}

}  // namespace subsum::cli
