#pragma once

#include <string>

#include "subsum/query.h"

namespace subsum::cli {

/// An aligned table for people, within `output_width`. Estimates are rounded to what their
/// intervals support, and the first one, or the one named `drawn`, is drawn as bars if the terminal
/// has room.
std::string to_table(const Result& result, const std::string& drawn);

/// A number with its thousands separated: 1,234.50.
std::string with_commas(double number, int decimals = 0);

}  // namespace subsum::cli
