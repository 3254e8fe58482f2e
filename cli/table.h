#pragma once

#include <string>

#include "subsum/query.h"

namespace subsum::cli {

/// An aligned table for people. Estimates are rounded to what their intervals support, and the
/// first one is drawn as bars if the terminal has room.
std::string to_table(const Result& result);

/// A number with its thousands separated: 1,234.50.
std::string grouped(double number, int decimals = 0);

}  // namespace subsum::cli
