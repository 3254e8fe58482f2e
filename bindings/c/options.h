#pragma once

#include <string>

#include "subsum/input.h"
#include "subsum/settings.h"
#include "subsum/subsum.h"

namespace subsum::c {

/// The options of a plan.
struct JsonOptions {
  /// Throws UsageError unless it is a JSON object of known options, or none.
  explicit JsonOptions(subsum_view json);

  Settings settings;
  ReadOptions reading;
  std::optional<std::size_t> memory;  ///< In megabytes.
};

/// The library's messages advise the command's flags. This spells those that are options as JSON.
std::string with_json_advice(std::string message);

}  // namespace subsum::c
