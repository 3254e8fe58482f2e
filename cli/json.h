#pragma once

#include <map>
#include <span>
#include <string>

#include "subsum/query.h"

namespace subsum::cli {

/// One array of objects. `fixed` has JSON for the columns whose values no cell can hold.
std::string to_json(const Result& result, const std::map<std::string, std::string>& fixed = {});

std::string json_list(std::span<const std::string> texts);

}  // namespace subsum::cli
