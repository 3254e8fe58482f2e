#pragma once

#include "subsum/settings.h"

namespace subsum::detail {

/// An empty sketch with the settings. Where they are empty it has `schema`, and the bins,
/// resolution and reduction of `defaults`.
Sketch empty_like(Schema schema, const Options& defaults, const Settings& settings);

}  // namespace subsum::detail
