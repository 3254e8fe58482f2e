#pragma once

#include <optional>
#include <variant>

#include "verbs.h"

namespace subsum::cli {

using Call = std::variant<BuildCall, ColumnsCall, QueryCall, TopCall, DiffCall, ExploreCall,
                          MergeCall, JoinCall, InfoCall>;

/// Empty if the arguments asked for help or the version, which has been printed. Throws UsageError.
std::optional<Call> parse_arguments(int count, const char* const* arguments);

/// What --help says, for the manual page and for shell completion.
struct Help {
  struct Option {
    std::vector<std::string> names;
    std::string value;  ///< A placeholder, or choices separated by bars. Empty for a flag.
    std::string text;
  };

  std::string name;
  std::string summary;
  std::string footer;  ///< Maybe a remark, and then "Examples:" and indented lines.
  std::vector<Option> arguments = {};
  std::vector<Option> options = {};
  std::vector<Help> verbs = {};
};

Help command_help();

}  // namespace subsum::cli
