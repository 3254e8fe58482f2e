#pragma once

#include "subsum/settings.h"

namespace subsum::detail {

/// An empty sketch with the settings. Where they are empty it has `schema`, and the options of
/// `defaults` other than its workspace and seed.
Sketch empty_like(Schema schema, const Options& defaults, const Settings& settings);

}  // namespace subsum::detail
